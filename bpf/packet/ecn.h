/* The only change that pricemark makes to a packet. */
#pragma once

#include "ip.h"

/* The start of an IP header, up to and including the IPv4 checksum. */
#define PM_REWRITTEN_BYTES (PM_IPV4_CHECKSUM + 2)

/* Turns ECT(0) into ECT(1), or ECT(1) into ECT(0). A checksum that was wrong stays wrong (RFC 1624, eqn. 3). */
PM_INLINE void pm_flip_ect(__u8 *ip, __u32 family)
{
	if (family == PM_IPV6) {
		ip[PM_IP_ECN_BYTE] ^= 3U << 4;
		return;
	}

	/* A ones' complement sum is the same in either byte order. */
	const __u32 before = pm_raw16(ip);
	const __u32 after = before ^ PM_BIG16((__u16)3);
	__u32 sum = (pm_raw16(ip + PM_IPV4_CHECKSUM) ^ 0xffffU) + (before ^ 0xffffU) + after;

	sum = (sum & 0xffffU) + (sum >> 16);
	pm_store16(ip, (__u16)after);
	pm_store16(ip + PM_IPV4_CHECKSUM, (__u16) ~(sum + (sum >> 16)));
}
