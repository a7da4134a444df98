/* The pm_signals of each path and each flow, at the same index as in their own tables. */
#pragma once

#include "flow_table.h"

/* Without --signals, each has one entry that is never used. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct pm_signals);
} path_signals SEC(".maps"), flow_signals SEC(".maps");

PM_INLINE struct pm_signals *signals_at(void *map, __u32 index)
{
	return bpf_map_lookup_elem(map, &index);
}

/* Only what this question will change. */
PM_INLINE void begin_finding_signals(__u32 path_index, const struct pm_sample *sample)
{
	struct pm_signals *signals = signals_at(&path_signals, path_index);

	if (!signals)
		return;
	fetch_early(signals, 1);
	if (sample->links != PM_ANY_LINK) {
		fetch_early(&signals->clues, 1);
		fetch_early(&signals->clues.waiting[sample->links], 1);
		fetch_early(pm_band_of(signals->halves, sample->threshold), 1);
	}
}

PM_INLINE struct pm_signals *signals_of_path(const struct pm_path_key *key, __u64 hash)
{
	__u32 index = 0;

	return locate_path(key, hash, false, &index) ? signals_at(&path_signals, index) : 0;
}

PM_INLINE struct pm_signals *signals_of_flow(const struct pm_flow_key *key, __u64 hash)
{
	const struct pm_flow_set *set = set_for(hash);
	const int place = set ? pm_place_of(set, key, hash) : -1;

	return place < 0 ? 0 : signals_at(&flow_signals, index_of_flow(hash, (__u32)place));
}
