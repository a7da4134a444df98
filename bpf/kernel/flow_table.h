/* The receiver's table of flows, which the feedback program reads too. estimators/flow_set.h has its rules. */
#pragma once

#include "path_table.h"

/* --max-flows sets the size. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct pm_flow_set);
} flow_sets SEC(".maps");

PM_INLINE struct pm_flow_set *set_for(__u64 hash)
{
	const __u32 index = pm_set_index(hash, receiver_memory.flow_sets);

	return bpf_map_lookup_elem(&flow_sets, &index);
}

PM_INLINE struct pm_flow *find_flow(const struct pm_flow_key *key)
{
	const __u64 hash = pm_hash_of_flow(key);
	struct pm_flow_set *set = set_for(hash);

	if (!set)
		return 0;

	const int place = pm_place_of(set, key, hash);

	return place < 0 ? 0 : &set->flows[pm_in_set((__u32)place)];
}

/* As pm_flow_for_packet. */
PM_INLINE struct pm_flow *flow_for_packet(const struct pm_flow_key *key, bool create, __u32 second, __u32 now)
{
	const __u64 hash = pm_hash_of_flow(key);
	struct pm_flow_set *set = set_for(hash);

	return set ? pm_flow_for_packet(set, key, hash, create, second, now) : 0;
}
