/* Decides whether a packet is in scope. */
#pragma once

#include "../scope.h"

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(max_entries, 2 * PM_MAX_PREFIXES);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, struct pm_trie_key);
	__type(value, __u8);
} scope_trie SEC(".maps");

PM_INLINE bool in_prefix(const struct pm_prefix *prefix, const __u8 *address, __u32 family)
{
	const __u32 *mask = prefix->mask.word;
	const __u32 *network = prefix->network.word;

	if (family == PM_IPV4)
		return (pm_raw32(address) & mask[3]) == network[3];
	return (pm_raw64(address) & pm_raw64(mask)) == pm_raw64(network) &&
	       (pm_raw64(address + 8) & pm_raw64(mask + 2)) == pm_raw64(network + 2);
}

PM_INLINE bool in_trie(const struct pm_scope *scope, const __u8 *address, __u32 family)
{
	const struct pm_trie_key key = {
		.bits = 32 + 128,
		.generation = (__u16)scope->generation,
		.family = (__u16)family,
		.address = pm_address_at(address, family),
	};

	return bpf_map_lookup_elem(&scope_trie, &key) != 0;
}

/* For an address alone, and where no packet waits. */
PM_INLINE bool scope_has(const struct pm_scope *scope, const __u8 *address, __u32 family)
{
	PM_UNROLL
	for (__u32 i = 0; i < PM_INLINE_PREFIXES; i++)
		if (in_prefix(&scope->first[family][i], address, family))
			return true;
	return in_trie(scope, address, family);
}

/* PM_OK or an enum pm_failure, for one of the packet's addresses. */
PM_INLINE int check_prefixes(const struct pm_scope *scope, const struct pm_packet *packet, const __u8 *address)
{
	const __u32 family = packet->family;

	PM_UNROLL
	for (__u32 i = 0; i < PM_INLINE_PREFIXES; i++) {
		if (in_prefix(&scope->first[family][i], address, family))
			return PM_OK;
		if (scope->count[family] <= i + 1)
			return PM_OUT_OF_SCOPE;
	}
	if (packet->quick)
		return PM_GO_SLOW;
	return in_trie(scope, address, family) ? PM_OK : PM_OUT_OF_SCOPE;
}

/* The same, and for its DSCP. */
PM_INLINE int check_scope(const struct pm_scope *scope, const struct pm_packet *packet, const __u8 *address)
{
	const int result = check_prefixes(scope, packet, address);

	return result == PM_OK && !pm_has_dscp(scope->dscps, packet) ? PM_OUT_OF_SCOPE : result;
}
