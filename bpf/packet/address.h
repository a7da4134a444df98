/* One address type for both families. */
#pragma once

#include "../types.h"

enum pm_family { PM_IPV4, PM_IPV6, PM_FAMILIES };

/* In network byte order. IPv4 is held as ::ffff:a.b.c.d. */
struct pm_address {
	__u32 word[4];
};

PM_INLINE struct pm_address pm_ipv4(__u32 word)
{
	const struct pm_address address = { { 0, 0, PM_BIG32(0xffffU), word } };

	return address;
}

PM_INLINE struct pm_address pm_ipv4_at(const __u8 *at)
{
	return pm_ipv4(pm_raw32(at));
}

PM_INLINE struct pm_address pm_ipv6_at(const __u8 *at)
{
	const struct pm_address address = { { pm_raw32(at), pm_raw32(at + 4), pm_raw32(at + 8), pm_raw32(at + 12) } };

	return address;
}

PM_INLINE struct pm_address pm_address_at(const __u8 *at, __u32 family)
{
	return family == PM_IPV4 ? pm_ipv4_at(at) : pm_ipv6_at(at);
}

PM_INLINE enum pm_family pm_family_of_address(const struct pm_address *address)
{
	return !address->word[0] && !address->word[1] && address->word[2] == PM_BIG32(0xffffU) ? PM_IPV4 : PM_IPV6;
}

PM_INLINE struct pm_address pm_masked(struct pm_address address, const struct pm_address *mask)
{
	PM_UNROLL
	for (int i = 0; i < 4; i++)
		address.word[i] &= mask->word[i];
	return address;
}
