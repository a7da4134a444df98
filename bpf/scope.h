/* The layout of a scope: which addresses and DSCPs a program may act on. */
#pragma once

#include "packet/ip.h"

#define PM_INLINE_PREFIXES 4U /* of each family; the rest are in a trie */
#define PM_MAX_PREFIXES 4096U

struct pm_prefix {
	struct pm_address network;
	struct pm_address mask;
};

struct pm_scope {
	__u64 dscps; /* as for pm_has_dscp */
	__u32 count[PM_FAMILIES];
	struct pm_prefix first[PM_FAMILIES][PM_INLINE_PREFIXES]; /* an unused one matches nothing */
	__u32 generation; /* 0 or 1: the trie holds the running scope and the next one side by side */
};

struct pm_trie_key {
	__u32 bits; /* counted from `generation` */
	__u16 generation;
	__u16 family;
	struct pm_address address;
};

/* `dscps` has bit n set if DSCP n is in scope, or none if all are. */
PM_INLINE bool pm_has_dscp(__u64 dscps, const struct pm_packet *packet)
{
	return PM_LIKELY(!dscps) || (dscps >> pm_dscp(packet) & 1);
}
