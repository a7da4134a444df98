/* What is kept about a path or a flow under --signals, beside its delay, which is in its pm_path. */
#pragma once

#include "bottleneck.h"
#include "flow.h"

/* The self-check's count of what has come without a mark, in which any mark is a fresh start. */
#define PM_SILENT_CHECK 800U /* for a packet that every agent marks */
#define PM_SILENT_FOR_DOUBT (3 * PM_SILENT_CHECK)
#define PM_SILENT_FOR_UNPRICED (8 * PM_SILENT_CHECK)

/* Its count of marks that no agent makes. Each right answer takes 1 off, so 1 wrong one in 64 is borne. */
#define PM_FALSE_MARK 64U
#define PM_FALSE_PROVEN (5 * PM_FALSE_MARK / 2)
#define PM_FALSE_MOST (4 * PM_FALSE_MARK)
#define PM_ALL_MARKED 1600U /* packets in a row, where none is known to answer its own id */

struct pm_self_check {
	__u16 silence;
	__u16 false_marks;
	__u16 marked_run;
	__u8 was_marked; /* ever */
	__u8 is_failed;
};

struct pm_level_estimator {
	struct pm_threshold_estimator marks;
	struct pm_trust trust;
};

struct __attribute__((aligned(8))) pm_signals {
	__u32 owner; /* a hash of the path's or the flow's key, and of the settings; never 0 */
	__u32 busy;
	__u32 last_sample;
	__u32 epoch_start;
	__u32 last_answer;  /* so that repeats are skipped, even from flows that found no room */
	__s16 steers_apart; /* of a flow: votes that its steering price is not its path's */
	struct pm_self_check check;
	struct pm_bottleneck bottleneck;
	struct pm_level_estimator others[PM_OTHER_SIGNALS];
};

PM_INLINE __u32 pm_owner(const struct pm_estimation *estimation, __u64 hash_of_key)
{
	return ((__u32)(hash_of_key >> 16) ^ estimation->signals) | 1;
}

PM_INLINE void pm_add_to_check(struct pm_self_check *check, const struct pm_sample *sample, bool is_answer)
{
	if (sample->marked) {
		check->silence = 0;
		check->was_marked = 1;
	} else if (!is_answer || sample->signal == PM_ALWAYS) {
		/* One large packet leaves many alike, so those count for little, and less once the path has had marks.
		 */
		const __u32 weight = is_answer ? PM_SILENT_CHECK : check->was_marked ? 1 : 4;

		check->silence = (__u16)PM_MIN(check->silence + weight, PM_SILENT_FOR_UNPRICED);
	}
	check->marked_run = (__u16)(sample->marked ? PM_MIN(check->marked_run + 1U, PM_ALL_MARKED) : 0);
	if (is_answer && sample->signal == PM_NEVER_MARKED)
		check->false_marks = (__u16)(sample->marked ? PM_MIN(check->false_marks + PM_FALSE_MARK, PM_FALSE_MOST)
							    : PM_MAX(check->false_marks, 1U) - 1);
	if (check->marked_run == PM_ALL_MARKED)
		check->false_marks = PM_FALSE_MOST;
	check->is_failed = check->false_marks >= (check->is_failed ? 1 : PM_FALSE_PROVEN);
}

/* Whether some agent on the way is known to live, and none to mark otherwise. */
PM_INLINE bool pm_passes_check(const struct pm_self_check *check)
{
	return check->was_marked && check->silence < PM_SILENT_FOR_DOUBT && !check->is_failed &&
	       check->false_marks <= PM_FALSE_MARK;
}

PM_INLINE void pm_add_level(struct pm_level_estimator *level, __u32 threshold, bool marked, bool as_paper)
{
	if (level->marks.last)
		pm_judge_mark(&level->trust, &level->marks.still, threshold, marked);
	pm_extend_run(&level->trust, threshold, marked, true);
	pm_threshold_add(&level->marks, threshold, marked, as_paper);
}

/* Starts an epoch, or starts afresh for a new owner or after a silence, as a pm_path does. */
PM_INLINE void pm_keep_time(struct pm_signals *signals, const struct pm_estimation *estimation, __u32 owner, __u32 now)
{
	if (PM_UNLIKELY(signals->owner != owner ||
			pm_ticks_since(signals->last_sample, now) >= PM_EPOCHS_OF_SILENCE * estimation->epoch_ticks)) {
		const __u32 busy = signals->busy;

		__builtin_memset(signals, 0, sizeof(*signals));
		signals->busy = busy;
		signals->owner = owner;
		signals->epoch_start = now;
	} else if (PM_UNLIKELY(pm_ticks_since(signals->epoch_start, now) >= estimation->epoch_ticks)) {
		PM_UNROLL
		for (int i = 0; i < PM_OTHER_SIGNALS; i++)
			pm_threshold_new_epoch(&signals->others[i].marks);
		signals->epoch_start = now;
	}
	signals->last_sample = now;
}

/* Whether the packet says anything that the one before did not. */
PM_INLINE bool pm_is_news(const struct pm_sample *sample)
{
	return sample->certainty != PM_NOTHING || !sample->shares_id;
}

/* Call after pm_keep_time, and after `path` has had the sample. */
PM_CALLED int pm_add_to_signals(struct pm_signals *signals, const struct pm_path *path, const struct pm_sample *sample,
				int as_paper)
{
	if (!signals || !path || !sample)
		return 0;

	const bool is_answer = pm_is_answer(sample);
	const __u32 answer = (__u32)sample->links << 24 | (__u32)sample->signal << 20 |
			     pm_threshold_sample(sample->threshold, sample->marked);
	__u64 other = sample->signal - 1U;

	if (is_answer && signals->last_answer == answer)
		return 0;
	if (is_answer)
		signals->last_answer = answer;
	pm_add_to_check(&signals->check, sample, is_answer);
	PM_OPAQUE(other);
	if (!is_answer)
		return 0;
	if (other < PM_OTHER_SIGNALS) {
		pm_add_level(&signals->others[other], sample->threshold, sample->marked, as_paper != 0);
		return 0;
	}
	if (sample->signal != PM_DELAY)
		return 0;
	if (sample->links == PM_ANY_LINK)
		pm_follow_delay(&signals->bottleneck, sample, signals->last_sample);
	else if (path->threshold.last && path->trust.verdict != PM_DOUBTED)
		pm_add_id_answer(&signals->bottleneck, &path->threshold.still, sample, signals->last_sample);
	return 0;
}

/* For a flow's answer, before either has had it. */
PM_INLINE void pm_compare_steering(struct pm_signals *flow, const struct pm_signals *path,
				   const struct pm_sample *sample)
{
	if (sample->signal == PM_STEERING && pm_is_answer(sample))
		flow->steers_apart = pm_vote(flow->steers_apart, &flow->others[PM_STEERING - 1].marks.still,
					     &path->others[PM_STEERING - 1].marks.still, sample, PM_MOST_APART);
}

/* The steering level to act on, or -1. `signals` may be null. */
PM_INLINE __s32 pm_steering_level(const struct pm_signals *signals, __u32 owner)
{
	if (!signals || signals->owner != owner || !pm_passes_check(&signals->check))
		return -1;

	const struct pm_level_estimator *steering = &signals->others[PM_STEERING - 1];

	return pm_trusted_level(&steering->trust, &steering->marks);
}
