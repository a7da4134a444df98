/* What differs between the TC and XDP hooks. Each program is compiled once for each; PM_XDP chooses. */
#pragma once

#include <linux/pkt_cls.h>

#include "../packet/ecn.h"

enum pm_framing { PM_ETHERNET, PM_RAW_IP };

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* User space runs this to learn the kernel's tick count, the one clock that a program reads without a call. */
SEC("tc")
int read_ticks(struct __sk_buff *skb)
{
	const __u64 ticks = bpf_jiffies64();

	skb->cb[0] = (__u32)(ticks >> 32);
	return (int)ticks;
}

#ifdef PM_XDP

#define PM_SECTION "xdp.frags"
#define PM_PASS XDP_PASS

PM_INLINE struct pm_network find_network(pm_frame *frame, enum pm_framing framing)
{
	PM_OPAQUE(framing); /* or callers would not pass it, and the verifier checks every argument */
	return pm_behind_ethernet(frame, 0, 0);
}

PM_INLINE void reach_ip_header(pm_frame *frame, __u32 family, __u32 offset)
{
	(void)frame, (void)family, (void)offset;
}

PM_INLINE __u32 segments_of(pm_frame *frame)
{
	(void)frame;
	return 1;
}

PM_INLINE __u32 device_of(pm_frame *frame)
{
	return frame->ingress_ifindex;
}

PM_INLINE bool flip_ect(const struct pm_packet *packet)
{
	pm_flip_ect((__u8 *)packet->header, packet->family);
	return true;
}

#else

#define PM_SECTION "tc"
#define PM_PASS TC_ACT_UNSPEC /* lets the programs and filters after this one run */

PM_INLINE struct pm_network find_network(pm_frame *frame, enum pm_framing framing)
{
	if (framing == PM_ETHERNET)
		return pm_behind_ethernet(frame, 0, 0);
	return pm_behind_tags(frame, PM_BIG16((__u16)frame->protocol), 0);
}

/* Some drivers leave the IP header in a page. Pulling it into the first buffer is what the IP stack does next. */
PM_INLINE void reach_ip_header(pm_frame *frame, __u32 family, __u32 offset)
{
	if (PM_UNLIKELY(!pm_direct(frame, pm_bounded(offset), pm_fixed_header_size(family))))
		bpf_skb_pull_data(frame, offset + pm_fixed_header_size(family));
}

/* How many packets on the wire this one stands for. A guest's GSO packet has a size but not yet a count. */
PM_INLINE __u32 segments_of(pm_frame *frame)
{
	const __u32 size = frame->gso_size;

	if (!size)
		return 1;

	const __u32 count = frame->gso_segs;

	return count ? count : PM_MAX(frame->len / size, 1U);
}

PM_INLINE __u32 device_of(pm_frame *frame)
{
	return frame->ifindex;
}

/*
 * Writes through a helper. A TC program that stores into the packet itself gets a prologue from the
 * kernel that unshares every cloned packet, and drops it if memory is short.
 */
PM_INLINE bool flip_ect(const struct pm_packet *packet)
{
	__u32 header[PM_REWRITTEN_BYTES / 4];

	PM_UNROLL
	for (__u64 i = 0; i < PM_REWRITTEN_BYTES / 4; i++)
		header[i] = pm_raw32(packet->header + 4 * i);
	pm_flip_ect((__u8 *)header, packet->family);
	/* An IPv4 header sums to the same as before. For IPv6, a checksum that the NIC computed must follow. */
	return bpf_skb_store_bytes(packet->frame, packet->offset, header, sizeof(header),
				   packet->family == PM_IPV6 ? BPF_F_RECOMPUTE_CSUM : 0) == 0;
}

#endif
