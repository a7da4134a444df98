// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What other tools' TC programs do beside the marker. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_helpers.h>

char LICENSE[] SEC("license") = "Dual MIT/GPL";

__u32 target_ifindex;
__u64 nanoseconds_a_byte;
__u64 longest_wait;
__u64 busy_until;

SEC("tc")
int end_chain(struct __sk_buff* skb)
{
    (void)skb;
    return TC_ACT_OK;
}

SEC("tc")
int hand_to_peer(struct __sk_buff* skb)
{
    return skb->protocol == __builtin_bswap16(0x0800) ? (int)bpf_redirect_peer(target_ifindex, 0) : TC_ACT_UNSPEC;
}

/* One queue for all packets, made of the times at which fq is to send them. */
SEC("tc")
int limit_by_departures(struct __sk_buff* skb)
{
    const __u64 now = bpf_ktime_get_ns();
    const __u64 departure = busy_until > now ? busy_until : now;

    if (departure - now > longest_wait)
        return TC_ACT_SHOT;
    busy_until = departure + skb->len * nanoseconds_a_byte;
    skb->tstamp = departure;
    return TC_ACT_OK;
}
