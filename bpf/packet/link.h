/* From the start of a frame to its IP header. */
#pragma once

#include "frame.h"

#define PM_ETHERNET_SIZE 14
#define PM_MAX_TAGS 3

enum pm_ethertype {
	PM_ETH_IPV4 = 0x0800,
	PM_ETH_IPV6 = 0x86dd,
	PM_ETH_VLAN = 0x8100,
	PM_ETH_QINQ = 0x88a8,
	PM_ETH_OLD_QINQ = 0x9100,
	PM_ETH_PPPOE = 0x8864,
};

/* What a frame carries. */
struct pm_network {
	__u32 type; /* an Ethernet type, or 0 if the frame ends first */
	__u32 offset;
};

PM_INLINE bool pm_is_ip(__u32 type)
{
	return type == PM_ETH_IPV4 || type == PM_ETH_IPV6;
}

PM_INLINE bool pm_is_vlan(__u32 type)
{
	return type == PM_ETH_VLAN || type == PM_ETH_QINQ || type == PM_ETH_OLD_QINQ;
}

PM_INLINE __u32 pm_ppp_ethertype(__u32 protocol)
{
	if (protocol == 0x21)
		return PM_ETH_IPV4;
	return protocol == 0x57 ? PM_ETH_IPV6 : 0;
}

/* Steps over VLAN tags and PPPoE. Returns the inner type in the low half and its offset in the high half. */
PM_CALLED __u32 pm_skip_tags(pm_frame *frame, __u32 type, __u32 offset)
{
	__u8 bytes[8];

	for (int i = 0; i < PM_MAX_TAGS && pm_is_vlan(type); i++) {
		if (!pm_copy(frame, offset, bytes, 4))
			return 0;
		type = (__u32)(bytes[2] << 8 | bytes[3]);
		offset += 4;
	}
	if (type == PM_ETH_PPPOE) {
		if (!pm_copy(frame, offset, bytes, 8) || bytes[0] != 0x11 || bytes[1] != 0)
			return 0;
		type = pm_ppp_ethertype((__u32)(bytes[6] << 8 | bytes[7]));
		offset += 8;
	}
	return offset << 16 | type;
}

/* For what begins at `offset`, which the link layer says is of Ethernet type `type`. */
PM_INLINE struct pm_network pm_behind_tags(pm_frame *frame, __u32 type, __u32 offset)
{
	struct pm_network network = { type, offset };

	if (PM_UNLIKELY(!pm_is_ip(type))) {
		const __u32 inner = pm_skip_tags(frame, type, offset);

		network.type = inner & 0xffffU;
		network.offset = inner >> 16;
	}
	return network;
}

PM_INLINE struct pm_network pm_behind_ethernet(pm_frame *frame, __u32 offset, struct pm_spare *spare)
{
	const __u8 *type = pm_peek(frame, offset + 12, 2, spare);

	return pm_behind_tags(frame, PM_LIKELY(type) ? pm_be16(type) : 0, offset + PM_ETHERNET_SIZE);
}
