/* What the programs on the kernel's tracepoints share. They run for the packets of every link, and only read. */
#pragma once

#include "queues/memory.h"

/* Just the members used here. libbpf finds their places in the running kernel. */
#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct net {
	__u64 net_cookie;
};

typedef struct {
	struct net *net;
} possible_net_t;

struct net_device {
	int ifindex;
	possible_net_t nd_net;
};

struct sock {
	unsigned long sk_pacing_rate;
};

struct sk_buff {
	struct net_device *dev;
	struct sock *sk;
	__s64 tstamp;
	char cb[48];
	unsigned int len;
	unsigned int data_len;
	__u32 priority;
	int skb_iif;
	__u16 protocol;
	unsigned char *data;
};

struct qdisc_skb_cb {
	unsigned char data[20];
};
#pragma clang attribute pop

/* Null unless it is a watched one, in the agent's namespace. */
PM_INLINE struct pm_watched_link *watched_link_of(struct pm_queue_memory *memory, const struct net_device *device)
{
	struct pm_watched_link *link = link_in(memory, watched_slot(memory, (__u32)device->ifindex));

	return link && device->nd_net.net->net_cookie == memory->namespace_cookie ? link : 0;
}

PM_INLINE pm_frame frame_of(const struct sk_buff *skb)
{
	return (pm_frame){ (__u64)skb->data, skb->len - skb->data_len, skb->len };
}

PM_INLINE struct pm_network network_of(pm_frame *frame, const struct pm_watched_link *link, const struct sk_buff *skb)
{
	struct pm_spare spare;

	return link->has_ethernet_header ? pm_behind_ethernet(frame, 0, &spare)
					 : pm_behind_tags(frame, PM_BIG16(skb->protocol), 0);
}
