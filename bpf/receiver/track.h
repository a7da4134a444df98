/* Adds the packet that a CPU has just read to its path and its flow. */
#pragma once

#include "estimators/foreseen.h"
#include "signal_table.h"
#include "tallies.h"

#define PM_NEWS_IN_TICK 64U

/* Completes the sample, and returns whether the path may have it. */
PM_INLINE bool add_to_flow(struct pm_flow *flow, const struct pm_path *path, const struct pm_estimation *estimation,
			   struct pm_receiver_cpu *cpu, __u32 now)
{
	struct pm_sample *sample = &cpu->arrival.sample;

	if (PM_UNLIKELY(!flow)) {
		cpu->without_flow++;
		pm_lack_flow(path, estimation, sample);
	} else if (pm_repeats_shared_id(flow, estimation, sample, now)) {
		sample->certainty = PM_NOTHING;
	} else if (PM_LIKELY(try_lock(&flow->own.busy))) {
		pm_flow_add(flow, path, estimation, &cpu->arrival.transport, sample, now);
		unlock(&flow->own.busy);
	} else {
		flow->bursts.mark = PM_NO_MARK;
		sample->certainty = PM_NOTHING;
	}
	return sample->certainty != PM_NOTHING;
}

/* `tally` may be null. */
PM_INLINE void add_to_path(struct pm_path *path, struct pm_tally *tally, const struct pm_estimation *estimation,
			   const struct pm_sample *sample, __u32 now, bool usual)
{
	if (tally && pm_is_foreseen(path, estimation, sample, now)) {
		tally->samples++;
		return;
	}
	if (!try_lock(&path->busy))
		return;
	if (usual)
		pm_add_sample(path, estimation, sample, now);
	else
		pm_add_sample_called(path, estimation, sample, now);
	unlock(&path->busy);
}

/* Returns the tally that it has used, if any. `path` and `flow` may be null. */
PM_INLINE struct pm_tally *count_segments(struct pm_path *path, struct pm_flow *flow, struct pm_receiver_cpu *cpu,
					  __u32 ecn)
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
		__sync_fetch_and_add(&path->codepoints[ecn], segments);
	return tally;
}

/*
 * The signals have no use for more than a few thousand samples a second, so a large flow gives them only its first
 * ones of each tick. That is blind to the mark. `flow` may be null.
 */
PM_INLINE bool is_for_signals(struct pm_flow *flow, const struct pm_sample *sample)
{
	if (flow && flow->news >= PM_NEWS_IN_TICK && flow->own.samples > PM_LARGE_FLOW)
		return false;
	if (!pm_is_news(sample))
		return false;
	if (flow)
		flow->news++;
	return true;
}

/* Returns whether the packet's path is in the table. */
PM_INLINE bool track(struct pm_receiver_cpu *cpu, const struct pm_estimation *estimation, bool usual)
{
	struct pm_arrival *arrival = &cpu->arrival;
	const __u32 now = (__u32)bpf_jiffies64();
	const __u32 ecn = arrival->ecn % PM_CODEPOINTS;

	arrival->path_hash = pm_hash_of_key(&arrival->path);
	begin_finding_flow(arrival);

	struct pm_path *path =
		locate_path(&arrival->path, arrival->path_hash, arrival->sampled, true, &arrival->path_index);
	const bool sampled = arrival->sampled && path;

	if (PM_UNLIKELY(!arrival->has_transport)) {
		count_segments(path, 0, cpu, ecn);
		return path;
	}

	struct pm_flow *flow =
		flow_of_arrival(arrival, pm_starts_flow(&arrival->transport, sampled), estimation->second_ticks, now);
	struct pm_tally *tally = count_segments(path, flow, cpu, ecn);

	if (PM_LIKELY(sampled)) {
		if (add_to_flow(flow, path, estimation, cpu, now))
			add_to_path(path, tally, estimation, &arrival->sample, now, usual);
		arrival->is_for_signals = estimation->signals && is_for_signals(flow, &arrival->sample);
	} else if (flow) {
		pm_count_fault(cpu, pm_flow_pass(flow, &arrival->transport, ecn, estimation->second_ticks, now), now);
	}
	return path;
}

/* With the settings as constants, the compiler drops the other rules. */
PM_INLINE bool track_usually(struct pm_receiver_cpu *cpu, __u32 epoch_ticks, __u32 second_ticks, bool has_signals)
{
	const struct pm_estimation usual = { .wire = pm_usual_wire(PM_RULE_DMTM),
					     .epoch_ticks = epoch_ticks,
					     .second_ticks = second_ticks,
					     .signals = has_signals };

	return cpu && track(cpu, &usual, true);
}

PM_CALLED int track_as_usual(struct pm_receiver_cpu *cpu, __u32 epoch_ticks, __u32 second_ticks)
{
	return track_usually(cpu, epoch_ticks, second_ticks, false);
}

PM_CALLED int track_as_usual_with_signals(struct pm_receiver_cpu *cpu, __u32 epoch_ticks, __u32 second_ticks)
{
	return track_usually(cpu, epoch_ticks, second_ticks, true);
}

PM_CALLED int track_by_settings(struct pm_receiver_cpu *cpu, const struct pm_estimation *estimation)
{
	return cpu && estimation && track(cpu, estimation, false);
}

PM_INLINE void add_to_signals(struct pm_signals *signals, const struct pm_path *path, __u64 hash,
			      const struct pm_estimation *estimation, const struct pm_sample *sample)
{
	if (!signals || !try_lock(&signals->busy))
		return;
	pm_keep_time(signals, estimation, pm_owner(estimation, hash), (__u32)bpf_jiffies64());
	pm_add_to_signals(signals, path, sample, (int)estimation->paper_batch);
	unlock(&signals->busy);
}

/* After track(), and not within it, which has no stack to spare. */
PM_CALLED int track_signals(struct pm_receiver_cpu *cpu, const struct pm_estimation *estimation)
{
	if (!cpu || !estimation)
		return 0;

	const struct pm_arrival *arrival = &cpu->arrival;
	const struct pm_slot *slot = slot_at(arrival->path_index);
	const struct pm_flow *flow = flow_at(arrival->flow_index);
	struct pm_signals *of_path = signals_at(&path_signals, arrival->path_index);
	struct pm_signals *of_flow = signals_at(&flow_signals, arrival->flow_index);

	if (of_flow && of_path)
		pm_compare_steering(of_flow, of_path, &arrival->sample);
	if (slot)
		add_to_signals(of_path, &slot->path, arrival->path_hash, estimation, &arrival->sample);
	if (flow)
		add_to_signals(of_flow, &flow->own, arrival->flow_hash, estimation, &arrival->sample);
	return 0;
}
