/*
 * A program's logic for one IP packet is compiled in two forms.
 *  1. The quick form is for IP without options behind an untagged Ethernet header. It makes no calls and has no
 * variable offsets, so its values stay in registers. At anything rare it returns PM_GO_SLOW, having changed nothing.
 *  2. The thorough form is a function that handles all. A program calls it whenever the first gives an enum pm_failure.
 */
#pragma once

#include "hook.h"

/* Returns the packet's outcome, or an enum pm_failure. `cpu` is the program's state on this CPU. */
typedef int packet_handler(const struct pm_packet *packet, void *cpu);

PM_INLINE int handle_usual_ip(pm_frame *frame, __u32 family, packet_handler *handle, void *cpu)
{
	struct pm_packet packet;

	return PM_LIKELY(pm_parse_usual_ip(frame, family, &packet)) ? handle(&packet, cpu) : PM_GO_SLOW;
}

PM_INLINE int in_quick_form(pm_frame *frame, enum pm_framing framing, packet_handler *handle, void *cpu)
{
	if (framing != PM_ETHERNET)
		return PM_GO_SLOW;

	const __u8 *ethernet = pm_direct(frame, 0, PM_ETHERNET_SIZE + PM_IPV4_SIZE);

	if (!ethernet)
		return PM_GO_SLOW;
	if (pm_raw16(ethernet + PM_ETHERNET_TYPE) == PM_BIG16((__u16)PM_ETH_IPV4))
		return handle_usual_ip(frame, PM_IPV4, handle, cpu);
	if (pm_raw16(ethernet + PM_ETHERNET_TYPE) == PM_BIG16((__u16)PM_ETH_IPV6))
		return handle_usual_ip(frame, PM_IPV6, handle, cpu);
	return PM_GO_SLOW;
}

PM_INLINE int handle_ip(pm_frame *frame, __u32 family, __u32 offset, packet_handler *handle, void *cpu)
{
	struct pm_packet packet;

	return pm_parse_ip(frame, family, offset, 0, &packet) ? handle(&packet, cpu) : PM_MALFORMED;
}

/* For a function that is told where a packet is. The verifier needs the family as a constant. */
PM_INLINE int handle_ip_at(pm_frame *frame, __u32 family, __u32 offset, packet_handler *handle, void *cpu)
{
	return family == PM_IPV4 ? handle_ip(frame, PM_IPV4, offset, handle, cpu)
				 : handle_ip(frame, PM_IPV6, offset, handle, cpu);
}

PM_INLINE int handle_any_ip(pm_frame *frame, __u32 family, __u32 offset, packet_handler *handle, void *cpu)
{
	reach_ip_header(frame, family, offset);
	return handle_ip(frame, family, offset, handle, cpu);
}

PM_INLINE int in_thorough_form(pm_frame *frame, enum pm_framing framing, packet_handler *handle, void *cpu)
{
	const struct pm_network network = find_network(frame, framing);

	if (!cpu || !pm_is_ip(network.type))
		return PM_NOT_IP;
	return network.type == PM_ETH_IPV4 ? handle_any_ip(frame, PM_IPV4, network.offset, handle, cpu)
					   : handle_any_ip(frame, PM_IPV6, network.offset, handle, cpu);
}

/* The one value of a per-CPU array. */
PM_INLINE void *on_this_cpu(void *map)
{
	const __u32 only = 0;

	return bpf_map_lookup_elem(map, &only);
}
