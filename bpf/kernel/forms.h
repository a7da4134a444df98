/*
 * Runs a program's handle_ip() on each frame, and counts the outcome. The program first defines PM_CPU, the type
 * of its state on each CPU, and PM_NOT_IP, the outcome for a frame without IP.
 *
 * handle_ip() is compiled twice. The quick form knows that the IP header follows an untagged Ethernet header and
 * has no options, and returns PM_RETRY, having changed nothing, at anything else that is rare. Without calls and
 * variable offsets it keeps its values in registers. The thorough form is a function that handles all.
 */
#pragma once

#include "hook.h"

#define PM_RETRY (-1)

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, PM_CPU);
} per_cpu SEC(".maps");

/* Returns an index into the CPU's `outcomes`, or PM_RETRY. */
PM_INLINE int handle_ip(pm_frame *frame, __u32 family, __u32 offset, PM_CPU *cpu, bool quick);

PM_INLINE PM_CPU *this_cpu(void)
{
	const __u32 only = 0;

	return bpf_map_lookup_elem(&per_cpu, &only);
}

PM_INLINE int handle_quickly(pm_frame *frame, PM_CPU *cpu)
{
	const __u8 *start = pm_direct(frame, 0, PM_ETHERNET_SIZE + pm_fixed_header_size(PM_IPV4));

	if (!start)
		return PM_RETRY;
	if (pm_raw16(start + 12) == PM_BIG16((__u16)PM_ETH_IPV4))
		return handle_ip(frame, PM_IPV4, PM_ETHERNET_SIZE, cpu, true);
	if (pm_raw16(start + 12) == PM_BIG16((__u16)PM_ETH_IPV6))
		return handle_ip(frame, PM_IPV6, PM_ETHERNET_SIZE, cpu, true);
	return PM_RETRY;
}

PM_CALLED int handle_thoroughly(pm_frame *frame, int framing)
{
	PM_CPU *cpu = this_cpu();
	const struct pm_network network = find_network(frame, framing);

	if (!cpu || !pm_is_ip(network.type))
		return PM_NOT_IP;
	return network.type == PM_ETH_IPV4 ? handle_ip(frame, PM_IPV4, network.offset, cpu, false)
					   : handle_ip(frame, PM_IPV6, network.offset, cpu, false);
}

PM_INLINE void handle_and_count(pm_frame *frame, enum pm_framing framing)
{
	PM_CPU *cpu = this_cpu();

	if (PM_UNLIKELY(!cpu))
		return;

	int outcome = framing == PM_ETHERNET ? handle_quickly(frame, cpu) : PM_RETRY;

	if (PM_UNLIKELY(outcome == PM_RETRY))
		outcome = (int)((__u32)handle_thoroughly(frame, framing) % PM_COUNTERS);
	cpu->outcomes[(__u32)outcome]++;
}

PM_PROGRAMS(handle_and_count)
