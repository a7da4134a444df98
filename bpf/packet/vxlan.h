/* From a VXLAN packet to the packet inside it. */
#pragma once

#include "ip.h"

/* For VXLAN to `port` with an ECT packet inside: that packet's offset * 4 + its family * 2 + whether it is ECT(1). */
PM_CALLED int pm_find_inner(pm_frame *frame, __u32 family, __u32 offset, __u32 port)
{
	struct pm_spare spare;
	struct pm_packet packet;

	if (!pm_parse_ip(frame, family, offset, &spare, &packet))
		return PM_NOT_VXLAN;

	const int transport = pm_find_transport(frame, &packet, true);
	const __u32 udp = (__u32)transport >> 8;

	if (transport < 0 || (transport & 0xff) != PM_UDP || udp + 16 > packet.end || udp > PM_MAX_OFFSET / 2)
		return PM_NOT_VXLAN;

	const __u8 *headers = pm_peek(frame, udp, 10, &spare);

	if (!headers || pm_be16(headers + 2) != port || !(headers[8] & 0x08))
		return PM_NOT_VXLAN;

	const struct pm_network inner = pm_behind_ethernet(frame, udp + 16, &spare);

	if (!pm_is_ip(inner.type) || !pm_parse_ip(frame, pm_family_of(inner.type), inner.offset, &spare, &packet) ||
	    !pm_is_ect(pm_ecn(&packet)))
		return PM_NO_PROBE;
	return (int)(inner.offset << 2 | packet.family << 1 | (pm_ecn(&packet) == PM_ECT1));
}
