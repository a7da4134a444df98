/* Finds the path and the flow of the packet that a CPU has just read, counts it, and runs estimators/pipeline.h. */
#pragma once

#include "signal_table.h"
#include "tallies.h"

/* `path` and `flow` may be null. */
PM_INLINE void count_segments(struct pm_path *path, struct pm_flow *flow, struct pm_receiver_cpu *cpu, __u32 ecn)
{
	const __u32 segments = cpu->arrival.sample.segments;
	struct pm_tally *tally = 0;

	if (PM_LIKELY(flow)) {
		flow->own.codepoints[ecn] += segments;
		if (flow->own.codepoints[ecn] > PM_LARGE_FLOW && path)
			tally = tally_of_arrival(cpu);
	}
	if (tally)
		tally->codepoints[ecn] += segments;
	else if (PM_LIKELY(path))
		__sync_fetch_and_add(&path->marks.codepoints[ecn], segments);
}

/* For a packet whose flow does not know its path. Notes where that is, and adds it if it is new. */
PM_CALLED int search_for_path(struct pm_receiver_cpu *cpu, const struct pm_estimation *estimation)
{
	if (!cpu || !estimation)
		return 0;

	struct pm_arrival *arrival = &cpu->arrival;
	const struct pm_address *mask = &estimation->group[arrival->family % PM_FAMILIES];
	const struct pm_flow_id *id = &arrival->flow.id;

	/* The probes between peers have paths of their own, in user space. */
	if (PM_UNLIKELY(id->src_port == id->dst_port) && id->protocol == PM_UDP &&
	    PM_BIG16(id->dst_port) == PM_SETTINGS_IN_FORCE(receiver_memory)->probe_port) {
		arrival->sampled = false;
		arrival->path_index = -1U;
		return 0;
	}
	PM_UNROLL
	for (int i = 0; i < 2; i++) {
		PM_BARRIER(); /* or the compiler loads all the words first and spills them to the stack */
		((__u64 *)&arrival->path.src)[i] =
			((__u64 *)&arrival->flow.hosts.src)[i] & pm_raw64(mask->word + 2 * i);
		((__u64 *)&arrival->path.dst)[i] =
			((__u64 *)&arrival->flow.hosts.dst)[i] & pm_raw64(mask->word + 2 * i);
	}
	arrival->path_hash = pm_hash_of_key(&arrival->path);
	if (!locate_path(&arrival->path, arrival->path_hash, arrival->sampled, &arrival->path_index))
		arrival->path_index = -1U;
	return 0;
}

/* `set` is its flow's. Returns whether the packet's path is in the table. */
PM_INLINE bool track(struct pm_receiver_cpu *cpu, struct pm_flow_set *set, const struct pm_estimation *estimation,
		     __u32 rule)
{
	struct pm_arrival *arrival = &cpu->arrival;
	const __u32 now = cpu->now;
	const __u32 ecn = arrival->ecn % PM_CODEPOINTS;
	struct pm_flow *flow = arrival->has_transport ? flow_of_arrival(arrival, set, PM_NO_CLAIM, 0, now) : 0;
	struct pm_path *path = flow ? path_at(flow->path_index, flow->path_hash) : 0;

	arrival->was_searched = !path;
	if (PM_LIKELY(path)) {
		arrival->path_hash = flow->path_hash;
		arrival->path_index = flow->path_index;
		fetch_early(&path->marks, __builtin_offsetof(struct pm_marks, gauge.tracker.moving));
		if (estimation->signals)
			begin_finding_signals(flow->path_index, &arrival->sample);
	} else {
		search_for_path(cpu, estimation);

		/* Not path_at(): another CPU may have just added the path, and have yet to set the slot's hash. */
		struct pm_slot *slot = slot_at(arrival->path_index);

		if (slot) {
			PM_OPAQUE(slot); /* or the compiler adds the offset first, which the verifier refuses */
			path = &slot->path;
		}

		const __u32 claim = pm_claim_to_flow(&arrival->transport, arrival->sampled && path);

		if (!flow && arrival->has_transport && claim != PM_NO_CLAIM)
			flow = flow_of_arrival(arrival, set_for(arrival->flow_hash), claim, estimation->second_ticks,
					       now);
		if (flow) {
			flow->path_hash = arrival->path_hash;
			flow->path_index = arrival->path_index;
		}
	}

	const bool sampled = arrival->sampled && arrival->has_transport && path;

	if (PM_LIKELY(sampled)) {
		if (PM_UNLIKELY(!flow))
			cpu->without_flow++;
		arrival->is_for_signals =
			pm_take_sample(path, flow, estimation, rule, &arrival->transport, &arrival->sample, now);
	} else if (flow) {
		const __u32 fault = pm_flow_pass(flow, &arrival->transport, ecn, estimation->second_ticks, now);

		if (PM_UNLIKELY(fault != PM_ECN_NO_FAULT))
			pm_count_fault(cpu, fault, &arrival->flow.hosts.dst, bpf_jiffies64());
	}
	count_segments(path, flow, cpu, ecn); /* last, since an atomic addition holds up all that follows it */
	return path;
}

PM_CALLED int track_signals_of_flow(const struct pm_receiver_cpu *cpu, const struct pm_signals *of_path,
				    const struct pm_estimation *estimation)
{
	if (!cpu || !of_path || !estimation)
		return 0;

	const struct pm_arrival *arrival = &cpu->arrival;
	struct pm_flow *flow = flow_at(arrival->flow_index);
	struct pm_signals *signals = signals_at(&flow_signals, arrival->flow_index);

	if (flow && signals)
		pm_add_to_signals_of_flow(signals, pm_owner(estimation, arrival->flow_hash), flow, of_path, estimation,
					  &arrival->sample, cpu->now);
	return 0;
}

/* After track(), whose values it does not keep on the stack. */
PM_INLINE void track_signals(struct pm_receiver_cpu *cpu, const struct pm_estimation *estimation)
{
	const struct pm_arrival *arrival = &cpu->arrival;
	struct pm_slot *slot = slot_at(arrival->path_index);
	struct pm_signals *signals = signals_at(&path_signals, arrival->path_index);

	if (!slot || !signals)
		return;
	if (pm_flows_have_signals(&slot->path, estimation, cpu->now))
		track_signals_of_flow(cpu, signals, estimation);
	pm_add_to_signals(signals, pm_owner(estimation, arrival->path_hash), &slot->path.marks.gauge, estimation,
			  &arrival->sample, cpu->now);
}

PM_INLINE bool track_with_signals(struct pm_receiver_cpu *cpu, struct pm_flow_set *set,
				  const struct pm_estimation *estimation)
{
	const bool has_path = track(cpu, set, estimation, PM_RULE_DMTM);

	if (cpu->arrival.is_for_signals)
		track_signals(cpu, estimation);
	return has_path;
}

/* With the rule as a constant, the compiler drops the others. */
PM_CALLED int track_dmtm(struct pm_receiver_cpu *cpu, const struct pm_estimation *estimation)
{
	return cpu && estimation && track_with_signals(cpu, begin_finding_flow(&cpu->arrival), estimation);
}

PM_CALLED int track_sum(struct pm_receiver_cpu *cpu, const struct pm_estimation *estimation)
{
	return cpu && estimation && estimation->wire.rule != PM_RULE_DMTM &&
	       track(cpu, begin_finding_flow(&cpu->arrival), estimation, estimation->wire.rule);
}
