/*
 * Flips a packet's ECT codepoint at TC without a helper, whose calls cost more than all the rest of marking.
 *
 * The store is in a program of its own, because of the prologue that flip_ect() avoids. That prologue does nothing to
 * a packet that is not a clone, so only such packets are sent here. Telling them apart takes Linux 6.2 and its BTF.
 */
#pragma once

#include "../hooks/hook.h"

#include <bpf/bpf_core_read.h>

#define PM_CHECKSUM_COMPLETE 2

/* Just the members used here. libbpf finds their places in the running kernel. */
struct sk_buff {
	__u8 cloned : 1;
	__u8 ip_summed : 2;
} __attribute__((preserve_access_index));

extern void *bpf_cast_to_kern_ctx(void *context) __ksym;

PM_INLINE int flip_behind_ethernet(pm_frame *frame, __u32 family)
{
	__u8 *header = pm_direct(frame, PM_ETHERNET_SIZE, PM_REWRITTEN_BYTES);

	if (header)
		pm_flip_ect(header, family);
	return PM_PASS;
}

SEC("tc")
int flip_ipv4(pm_frame *frame)
{
	return flip_behind_ethernet(frame, PM_IPV4);
}

SEC("tc")
int flip_ipv6(pm_frame *frame)
{
	return flip_behind_ethernet(frame, PM_IPV6);
}

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, PM_FAMILIES);
	__type(key, __u32);
	__array(values, int(pm_frame *));
} flippers SEC(".maps") = { .values = { [PM_IPV4] = flip_ipv4, [PM_IPV6] = flip_ipv6 } };

PM_INLINE bool suits_flippers(const struct pm_packet *packet)
{
	if (!packet->quick) /* the flippers know only where the usual header is */
		return false;

	const struct sk_buff *skb = bpf_cast_to_kern_ctx(packet->frame);

	if (BPF_CORE_READ_BITFIELD(skb, cloned))
		return false;
	/* A checksum that the NIC computed would have to follow, as in flip_ect(). */
	return packet->family != PM_IPV6 || BPF_CORE_READ_BITFIELD(skb, ip_summed) != PM_CHECKSUM_COMPLETE;
}

/* Adds 1 to `count`, flips and ends the program; or else is just flip_ect(). */
PM_INLINE bool finish_in_place(const struct pm_packet *packet, __u64 *count)
{
	if (!suits_flippers(packet))
		return flip_ect(packet);
	++*count;
	bpf_tail_call(packet->frame, &flippers, packet->family);
	--*count; /* the kernel empties the map when the agent dies */

	/* Some kernels' verifiers take a tail call, even one that fails, to move the packet. */
	struct pm_packet again = *packet;

	again.header = pm_direct(packet->frame, PM_ETHERNET_SIZE, PM_REWRITTEN_BYTES);
	return again.header && flip_ect(&again);
}
