/* The receiver's table of flows, which the feedback program reads too. flows/flow_set.h has its rules. */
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

/* Counts through all the sets. */
PM_INLINE __u32 index_of_flow(__u64 hash, __u32 place)
{
	return pm_set_index(hash, receiver_memory.flow_sets) * PM_FLOWS_IN_SET + place;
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

/* Returns the set of a packet that has just come. */
PM_INLINE struct pm_flow_set *begin_finding_flow(struct pm_arrival *arrival)
{
	arrival->flow_hash = pm_hash_of_flow(&arrival->flow);

	struct pm_flow_set *set = set_for(arrival->flow_hash);

	if (set)
		fetch_early(set, __builtin_offsetof(struct pm_flow_set, flows[0].own.gauge));
	if (PM_UNLIKELY(arrival->was_searched)) /* new flows come in crowds, and for the others this is a cache miss */
		fetch_early(hints_for(pm_hash_of_key(&arrival->flow.hosts)), 1);
	return set;
}

/* The flow of a packet that has just come, or null. Notes where it is. */
PM_INLINE struct pm_flow *flow_of_arrival(struct pm_arrival *arrival, struct pm_flow_set *set, __u32 claim,
					  __u32 second, __u32 now)
{
	const __u64 hash = arrival->flow_hash;
	const int place =
		set ? pm_place_for_packet(set, &arrival->flow, hash, claim, arrival->sampled, second, now) : -1;

	arrival->flow_index = -1U;
	if (!set || place < 0)
		return 0;
	arrival->flow_index = index_of_flow(hash, (__u32)place);
	return &set->flows[pm_in_set((__u32)place)];
}

PM_INLINE struct pm_flow *flow_at(__u32 index)
{
	const __u32 of_set = index / PM_FLOWS_IN_SET;
	struct pm_flow_set *set = bpf_map_lookup_elem(&flow_sets, &of_set);

	return set ? &set->flows[pm_in_set(index)] : 0;
}
