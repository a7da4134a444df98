/* From a VXLAN packet to the packet inside it. */
#pragma once

#include "ip.h"

#define PM_VXLAN_HAS_ID 0x08 /* a flag */

/* What is needed of an inner packet, in one int, since a BPF function can return no more. */
PM_INLINE int pm_inner(const struct pm_packet *packet)
{
	return (int)(packet->offset << 2 | packet->family << 1 | (pm_ecn(packet) == PM_ECT1));
}

PM_INLINE __u32 pm_inner_offset(int inner)
{
	return (__u32)inner >> 2;
}

PM_INLINE __u32 pm_inner_family(int inner)
{
	return (__u32)inner >> 1 & 1;
}

PM_INLINE bool pm_inner_is_marked(int inner)
{
	return inner & 1;
}

/* A pm_inner, if the IP packet at `offset` is VXLAN to `port` with an ECT packet inside; else an enum pm_failure. */
PM_CALLED int pm_find_inner(pm_frame *frame, __u32 family, __u32 offset, __u32 port)
{
	struct pm_spare spare;
	struct pm_packet packet;

	if (!pm_parse_ip(frame, family, offset, &spare, &packet))
		return PM_NOT_VXLAN;

	const int place = pm_find_transport(&packet);
	const __u32 udp = pm_offset_of(place);
	const __u32 inner_frame = udp + PM_UDP_SIZE + PM_VXLAN_SIZE;

	if (place < 0 || pm_protocol_at(place) != PM_UDP || inner_frame > packet.end || udp > PM_MAX_OFFSET / 2)
		return PM_NOT_VXLAN;

	const __u8 *headers = pm_look(&packet, udp, PM_UDP_SIZE + 2);

	if (!headers || pm_be16(headers + PM_DESTINATION_PORT) != port ||
	    !(headers[PM_UDP_SIZE + PM_VXLAN_FLAGS] & PM_VXLAN_HAS_ID))
		return PM_NOT_VXLAN;

	const struct pm_network inner = pm_behind_ethernet(frame, inner_frame, &spare);

	if (!pm_is_ip(inner.type) || !pm_parse_ip(frame, pm_family_of(inner.type), inner.offset, &spare, &packet) ||
	    !pm_is_ect(pm_ecn(&packet)))
		return PM_NO_PROBE_ID;
	return pm_inner(&packet);
}
