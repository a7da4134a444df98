/* What is kept of the marks of a path, and of each of its flows, and how a sample adds to it. */
#pragma once

#include "bands.h"
#include "bits.h"
#include "gauge.h"
#include "heads.h"
#include "lock.h"
#include "mean.h"
#include "order.h"

#define PM_EPOCHS_IN_PERIOD 6U /* peaks are kept, and means fade, by the period */
#define PM_FLIPS_FOR_PEAK 500U /* a mean of fewer changes of mark is too noisy to count as a peak */
#define PM_MAX_SEGMENTS 1024U  /* keeps the sums of a block within 32 bits */

struct pm_marks {
	__u64 codepoints[PM_CODEPOINTS]; /* segments */
	__u64 samples;
	__u32 last_sample;
	__u32 epoch_start;
	__u32 peak[2]; /* this period's and the last one's, in the estimator's units */
	__u8 epochs;   /* in this period */
	__u8 ttl;      /* of the last sample */
	__u8 started;
	__u32 busy; /* not under DMTM, where two CPUs that race can only lose an answer */
	union {
		struct pm_gauge gauge;
		struct pm_bits_estimator bits;
		struct {
			struct pm_mean_estimator mean;
			struct pm_heads_check heads;
			struct pm_order_check order;
		} random;
	};
};

struct pm_path {
	struct pm_marks marks;
	__u32 added_at;		       /* ticks: when it came into the table, */
	__u32 flow_apart_at;	       /* and when a flow last showed that it has several routes; 0 for never */
	struct pm_asking last_unowned; /* the last question of a packet whose flow found no room */
	struct pm_bands bands;
};

/* For a path that has just come into a table. */
PM_INLINE void pm_start_path(struct pm_path *path, __u32 now)
{
	path->added_at = path->marks.last_sample = now;
}

/* Starts an epoch; or starts afresh, after a silence that leaves no price known. What is known of the marks' truth
 * outlasts that. */
PM_CALLED int pm_new_epoch(struct pm_marks *marks, __u32 rule, int afresh)
{
	if (!marks)
		return 0;
	if (afresh) {
		const struct pm_trust trust = marks->gauge.trust;

		marks->peak[0] = marks->peak[1] = 0;
		marks->started = 1;
		if (rule != PM_RULE_DMTM) {
			__builtin_memset(&marks->bits, 0, sizeof(marks->bits));
			__builtin_memset(&marks->random.mean, 0, sizeof(marks->random.mean));
			return 0;
		}
		__builtin_memset(&marks->gauge, 0, sizeof(marks->gauge));
		marks->gauge.trust = trust;
		pm_trust_afresh(&marks->gauge.trust);
		return 0;
	}
	marks->epochs = (__u8)((marks->epochs + 1U) % PM_EPOCHS_IN_PERIOD);
	if (!marks->epochs) {
		marks->peak[1] = marks->peak[0];
		marks->peak[0] = 0;
	}
	if (rule == PM_RULE_DMTM)
		pm_gauge_new_epoch(&marks->gauge);
	else if (rule == PM_RULE_BASE_TWO)
		pm_bits_new_epoch(&marks->bits);
	else if (!marks->epochs)
		pm_mean_fade(&marks->random.mean);
	return 0;
}

/* Counts a sample, and keeps the time. */
PM_INLINE void pm_note_sample(struct pm_marks *marks, const struct pm_estimation *estimation, __u32 now)
{
	if (PM_UNLIKELY(!marks->started || (__s32)(now - marks->epoch_start) >= (__s32)estimation->epoch_ticks)) {
		pm_new_epoch(marks, estimation->wire.rule,
			     !marks->started || (__s32)(now - marks->last_sample) >=
							(__s32)(PM_EPOCHS_OF_SILENCE * estimation->epoch_ticks));
		marks->epoch_start = now;
	}
	marks->last_sample = now;
	marks->samples++;
}

/* Under DMTM, for an answer about the price. */
PM_INLINE void pm_add_answer(struct pm_marks *marks, const struct pm_estimation *estimation,
			     const struct pm_sample *sample, __u32 now)
{
	if (PM_UNLIKELY(pm_gauge_add(&marks->gauge, sample, estimation, now)))
		marks->peak[0] = marks->gauge.trust.verdict == PM_DOUBTED
					 ? 0
					 : PM_MAX(marks->peak[0], marks->gauge.epochs[0].at_least);
}

/* Under DMTM, for a mark that may be a copy: see bands.h. */
PM_INLINE void pm_add_copy(struct pm_marks *marks, const struct pm_estimation *estimation,
			   const struct pm_sample *sample, __u32 now)
{
	if (sample->certainty == PM_BLIND)
		pm_note_sample(marks, estimation, now);
	if (sample->is_hint && pm_asks_price(pm_question_in(sample)))
		pm_take_hint(&marks->gauge, sample->threshold, sample->marked);
	marks->gauge.epochs[0].asked += pm_asks_price(sample->head);
	marks->gauge.epochs[0].marked += sample->marked && pm_asks_price(sample->head);
	/* That is too weak for a bound on the price, but enough to show that a burst of the queue has ended. */
	if (sample->likely_calm > PM_RUN_ODDS && !estimation->signals)
		pm_note_level(&marks->gauge, PM_RUN_ODDS * PM_FULL_SCALE / sample->likely_calm, false, false,
			      estimation, now);
	if (sample->certainty == PM_BLIND && !estimation->signals)
		pm_learn(&marks->gauge, sample, estimation, now);
}

PM_INLINE void pm_add_random_mark(struct pm_marks *marks, const struct pm_estimation *estimation,
				  const struct pm_sample *sample)
{
	const __u32 value = estimation->wire.rule == PM_RULE_RAM ? pm_last_position(estimation, sample->ttl) : 1;
	struct pm_mean_estimator *mean = &marks->random.mean;
	const struct pm_window *longest = &mean->windows[PM_WINDOWS - 1];

	if (sample->threshold != PM_NO_THRESHOLD)
		pm_check_order(&marks->random.order, sample->threshold, sample->marked);
	if (sample->head_pair || sample->gap)
		pm_check_heads(&marks->random.heads, sample->head_pair, sample->gap);
	pm_mean_add(mean, sample->marked, value, PM_MIN(sample->segments, PM_MAX_SEGMENTS), estimation->paper_batch);
	if (PM_UNLIKELY(!mean->weight) &&
	    (__u64)longest->weight * mean->flip_rate >> PM_MEAN_SHIFT >= PM_FLIPS_FOR_PEAK)
		marks->peak[0] = PM_MAX(marks->peak[0], longest->mean);
}

/* Under the rules that give a sum. */
PM_CALLED int pm_add_to_sum(struct pm_marks *marks, const struct pm_estimation *estimation,
			    const struct pm_sample *sample, __u32 now)
{
	if (!marks || !estimation || !sample || sample->certainty == PM_COPY || !pm_try_lock(&marks->busy))
		return 0;
	pm_note_sample(marks, estimation, now);
	marks->ttl = sample->ttl;
	if (estimation->wire.rule != PM_RULE_BASE_TWO)
		pm_add_random_mark(marks, estimation, sample);
	else if (sample->certainty != PM_BLIND)
		pm_bits_add(&marks->bits, pm_question_of(&estimation->wire, sample->threshold), sample->marked,
			    estimation->paper_batch);
	pm_unlock(&marks->busy);
	return 0;
}

/* Whether RAM or REM marks may be something else. */
PM_INLINE bool pm_random_marks_in_doubt(const struct pm_marks *marks)
{
	return marks->random.order.doubt || marks->random.heads.proven || pm_order_is_suspect(&marks->random.order) ||
	       pm_heads_are_suspect(&marks->random.heads);
}
