/*
 * CPUs that write to one path for every packet spend their time handing its cache lines to and fro. So each counts the
 * packets of large flows in tallies of its own, and adds those to the paths at its first packet of another tick.
 */
#pragma once

#include "path_table.h"

#define PM_LARGE_FLOW 65536U /* segments with one codepoint */

/* Null if another path has its place. */
PM_INLINE struct pm_tally *tally_of_arrival(struct pm_receiver_cpu *cpu)
{
	const __u64 hash = cpu->arrival.path_hash | 1;
	struct pm_tally *tally = &cpu->tallies[hash >> (64 - PM_TALLY_BITS)];

	if (PM_LIKELY(tally->hash == hash))
		return tally;
	if (tally->hash)
		return 0;
	tally->hash = hash;
	tally->index = cpu->arrival.path_index;
	return tally;
}

PM_CALLED int hand_in(struct pm_tally *tally)
{
	if (!tally || !tally->hash)
		return 0;

	struct pm_path *path = path_at(tally->index, tally->hash);

	if (path) {
		PM_UNROLL
		for (__u32 ecn = 0; ecn < PM_CODEPOINTS; ecn++)
			__sync_fetch_and_add(&path->marks.codepoints[ecn], tally->codepoints[ecn]);
	}
	__builtin_memset(tally, 0, sizeof(*tally));
	return 0;
}

PM_INLINE void keep_time(struct pm_receiver_cpu *cpu)
{
	const __u32 now = (__u32)bpf_jiffies64();

	if (PM_LIKELY(cpu->now == now))
		return;
	cpu->now = now;
	for (__u32 i = 0; i < 1 << PM_TALLY_BITS; i++)
		hand_in(&cpu->tallies[i]);
}
