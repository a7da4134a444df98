// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Does the work of queues/draws.h for the links that get no TC program, just before a packet joins their queue. */
#define PM_TRACEPOINT
#undef PM_XDP
#include "queues/drawn.h"
#include "tracepoint.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

PM_INLINE void tell_of(pm_frame *frame, __u32 family, __u32 offset, struct pm_drawn *drawn)
{
	struct pm_spare spare;
	struct pm_packet packet;
	struct pm_transport transport = {};

	if (!pm_parse_ip(frame, family, offset, &spare, &packet))
		return;
	pm_read_transport(&packet, &transport);
	drawn->src = pm_source(&packet);
	drawn->dst = pm_destination(&packet);
	drawn->id = transport.id;
	bpf_ringbuf_output(&drawn_packets, drawn, sizeof(*drawn), BPF_RB_NO_WAKEUP);
}

SEC("tp_btf/net_dev_queue")
int on_queue(const __u64 *arguments)
{
	const struct sk_buff *skb = (const struct sk_buff *)arguments[0];
	struct pm_queue_memory *memory = queues();
	const struct pm_watched_link *link = memory ? watched_link_of(memory, skb->dev) : 0;

	if (!link || !(link->jobs & PM_DRAW_AT_TRACEPOINT))
		return 0;

	const __u32 ifindex = (__u32)skb->dev->ifindex;
	const __u32 stride = memory->strides[ifindex % PM_LINK_SLOTS];

	if (!is_drawn(skb->len, stride, bpf_get_prandom_u32()))
		return 0;

	pm_frame frame = frame_of(skb);
	const struct pm_network network = network_of(&frame, link, skb);
	struct pm_drawn drawn = { .ifindex = ifindex,
				  .bytes = PM_MAX(skb->len, stride),
				  .wait = PM_NEVER,
				  .priority = skb->priority,
				  .is_forwarded = skb->skb_iif != 0 };

	if (network.type == PM_ETH_IPV4)
		tell_of(&frame, PM_IPV4, network.offset, &drawn);
	else if (network.type == PM_ETH_IPV6)
		tell_of(&frame, PM_IPV6, network.offset, &drawn);
	return 0;
}
