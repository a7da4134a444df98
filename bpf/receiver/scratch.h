/*
 * The receiver keeps the packet in hand in memory that belongs to its CPU. Under PREEMPT_RT, from Linux 6.18, it can be
 * interrupted there by another run of itself. So on such a kernel each CPU has several copies, and a run takes a free
 * one.
 */
#pragma once

#include "../hooks/forms.h"
#include "estimators/lock.h"
#include "maps.h"

const volatile __u32 can_be_preempted; /* fixed before loading, so the verifier drops the other case */

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1); /* or PM_NESTED_RUNS */
	__type(key, __u32);
	__type(value, struct pm_receiver_cpu);
} per_cpu SEC(".maps");

/* Returns the index of the copy that it has taken, or PM_NESTED_RUNS. */
PM_CALLED __u32 take_free_scratch(void)
{
	for (__u32 i = 0; i < PM_NESTED_RUNS; i++) {
		const __u32 key = i;
		struct pm_receiver_cpu *cpu = bpf_map_lookup_elem(&per_cpu, &key);

		if (cpu && pm_try_lock(&cpu->is_taken))
			return i;
	}
	return PM_NESTED_RUNS;
}

/* Null if all are taken. */
PM_INLINE struct pm_receiver_cpu *take_scratch(void)
{
	const __u32 key = can_be_preempted ? take_free_scratch() : 0;

	return bpf_map_lookup_elem(&per_cpu, &key);
}

PM_INLINE void give_back_scratch(struct pm_receiver_cpu *cpu)
{
	if (can_be_preempted)
		pm_unlock(&cpu->is_taken);
}
