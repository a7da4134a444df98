/* All that is kept about one path, and how a sample adds to it. A path is a pair of hosts, whatever their routes. */
#pragma once

#include "bits.h"
#include "ceiling.h"
#include "heads.h"
#include "mean.h"
#include "order.h"
#include "sample.h"
#include "trust.h"

#define PM_EPOCHS_OF_SILENCE 2U /* after which no price is known */
#define PM_EPOCHS_IN_PERIOD 6U	/* peaks are kept, and means fade, by the period */
#define PM_FLIPS_FOR_PEAK 500U	/* a mean of fewer changes of mark is too noisy to count as a peak */
#define PM_MAX_SEGMENTS 1024U	/* keeps the sums of a block within 32 bits */

struct pm_path_key {
	struct pm_address src;
	struct pm_address dst;
};

struct pm_path {
	__u64 codepoints[PM_CODEPOINTS]; /* segments */
	__u32 busy;			 /* a CPU is updating what follows */
	__u32 last_sample;
	__u32 epoch_start;
	__u8 epochs; /* in this period */
	__u8 ttl;    /* of the last sample */
	__u8 started;
	__u8 in_table; /* for the kernel's table, which has no byte to spare of its own */
	__u32 peak[2]; /* this period's and the last one's, in the estimator's units */
	__u64 samples;
	union {
		struct pm_threshold_estimator threshold;
		struct pm_mean_estimator mean;
		struct pm_bits_estimator bits;
	};
	union { /* what is known of the marks' truth, which outlasts a silence */
		struct pm_trust trust;
		struct pm_heads_check heads;
	};
	union {
		struct pm_ceiling ceiling;
		struct pm_order_check order;
	};
};

enum pm_change { PM_SAME_EPOCH, PM_NEW_EPOCH, PM_AFRESH };

PM_INLINE struct pm_path_key pm_key_of(const struct pm_estimation *estimation, __u32 family,
				       const struct pm_path_key *hosts)
{
	const struct pm_address *mask = &estimation->group[family];
	const struct pm_path_key key = { pm_masked(hosts->src, mask), pm_masked(hosts->dst, mask) };

	return key;
}

PM_INLINE bool pm_same_key(const struct pm_path_key *a, const struct pm_path_key *b)
{
	PM_UNROLL
	for (int i = 0; i < 4; i++)
		if (a->src.word[i] != b->src.word[i] || a->dst.word[i] != b->dst.word[i])
			return false;
	return true;
}

PM_INLINE __u64 pm_hash_of_key(const struct pm_path_key *key)
{
	__u64 hash = 0;

	PM_UNROLL
	for (int i = 0; i < 4; i++)
		hash = pm_mix(hash, (__u64)key->src.word[i] << 32 | key->dst.word[i]);
	return hash;
}

/* Starts an epoch; or starts afresh, after a silence that leaves no price known. */
PM_CALLED int pm_new_epoch(struct pm_path *path, __u32 rule, int afresh)
{
	if (!path)
		return 0;
	if (afresh) {
		__builtin_memset(&path->mean, 0, sizeof(path->mean)); /* the largest of the three */
		path->peak[0] = path->peak[1] = 0;
		path->started = 1;
		if (rule == PM_RULE_DMTM) {
			pm_trust_afresh(&path->trust);
			__builtin_memset(&path->ceiling, 0, sizeof(path->ceiling));
		}
		return 0;
	}
	path->epochs = (__u8)((path->epochs + 1U) % PM_EPOCHS_IN_PERIOD);
	if (!path->epochs) {
		path->peak[1] = path->peak[0];
		path->peak[0] = 0;
	}
	if (rule == PM_RULE_DMTM)
		pm_threshold_new_epoch(&path->threshold);
	else if (rule == PM_RULE_BASE_TWO)
		pm_bits_new_epoch(&path->bits);
	else if (!path->epochs)
		pm_mean_fade(&path->mean);
	return 0;
}

/* Counts a sample, and keeps the time. */
PM_INLINE enum pm_change pm_note_sample(struct pm_path *path, const struct pm_estimation *estimation,
					const struct pm_sample *sample, __u32 now)
{
	enum pm_change change = PM_SAME_EPOCH;

	if (PM_UNLIKELY(!path->started || (__s32)(now - path->epoch_start) >= (__s32)estimation->epoch_ticks)) {
		const bool afresh = !path->started || (__s32)(now - path->last_sample) >=
							      (__s32)(PM_EPOCHS_OF_SILENCE * estimation->epoch_ticks);

		change = afresh ? PM_AFRESH : PM_NEW_EPOCH;
		pm_new_epoch(path, estimation->wire.rule, afresh);
		path->epoch_start = now;
	}
	path->last_sample = now;
	path->ttl = sample->ttl;
	path->samples++;
	return change;
}

/* A run of packets with one probe id tells no more than its first. */
PM_INLINE bool pm_is_repeat(const struct pm_path *path, const struct pm_estimation *estimation,
			    const struct pm_sample *sample)
{
	return estimation->wire.rule == PM_RULE_DMTM &&
	       path->threshold.last == pm_threshold_sample(sample->threshold, sample->marked);
}

/* Under DMTM, once pm_judge_mark has seen the mark. A blind one says only what the length of its run does. */
PM_INLINE void pm_add_judged_mark(struct pm_path *path, const struct pm_estimation *estimation,
				  const struct pm_sample *sample)
{
	/* A blind mark may have any threshold, so it gets the one that a run allows for least. */
	const __u32 threshold = sample->certainty != PM_BLIND ? sample->threshold : sample->marked * PM_FULL_SCALE;

	pm_extend_run(&path->trust, threshold, sample->marked, sample->certainty != PM_GUESSED);
	if (PM_UNLIKELY(sample->certainty == PM_BLIND)) {
		if (path->trust.run > PM_RUN_ODDS)
			pm_threshold_add_called(&path->threshold, pm_run_threshold(&path->trust), sample->marked,
						(int)estimation->paper_batch);
		return;
	}
	pm_threshold_add(&path->threshold, sample->threshold, sample->marked, estimation->paper_batch);
	if (sample->marked)
		pm_ceiling_add(&path->ceiling, sample->threshold);
	if (PM_LIKELY(path->trust.verdict != PM_DOUBTED))
		path->peak[0] = PM_MAX(path->peak[0], path->threshold.evidence[0].at_least);
	else
		path->peak[0] = 0;
}

PM_INLINE void pm_add_random_mark(struct pm_path *path, const struct pm_estimation *estimation,
				  const struct pm_sample *sample)
{
	const __u32 value = estimation->wire.rule == PM_RULE_RAM ? pm_last_position(estimation, sample->ttl) : 1;
	const struct pm_window *longest = &path->mean.windows[PM_WINDOWS - 1];

	if (sample->threshold != PM_NO_THRESHOLD)
		pm_check_order(&path->order, sample->threshold, sample->marked);
	if (sample->head_pair || sample->gap)
		pm_check_heads(&path->heads, sample->head_pair, sample->gap);
	pm_mean_add(&path->mean, sample->marked, value, PM_MIN(sample->segments, PM_MAX_SEGMENTS),
		    estimation->paper_batch);
	if (PM_UNLIKELY(!path->mean.weight) &&
	    (__u64)longest->weight * path->mean.flip_rate >> PM_MEAN_SHIFT >= PM_FLIPS_FOR_PEAK)
		path->peak[0] = PM_MAX(path->peak[0], longest->mean);
}

/* For a sample of any certainty but PM_NOTHING. */
PM_INLINE void pm_add_sample(struct pm_path *path, const struct pm_estimation *estimation,
			     const struct pm_sample *sample, __u32 now)
{
	pm_note_sample(path, estimation, sample, now);
	if (!pm_tells_price(estimation, sample))
		return;
	if (PM_LIKELY(estimation->wire.rule == PM_RULE_DMTM)) {
		if (sample->certainty != PM_BLIND && path->threshold.last)
			pm_judge_mark(&path->trust, &path->threshold.still, sample->threshold, sample->marked);
		if (PM_UNLIKELY(sample->retracts))
			pm_suspend_trust(&path->trust);
		pm_add_judged_mark(path, estimation, sample);
	} else if (estimation->wire.rule != PM_RULE_BASE_TWO) {
		pm_add_random_mark(path, estimation, sample);
	} else if (sample->certainty != PM_BLIND) {
		pm_bits_add(&path->bits, pm_question_of(&estimation->wire, sample->threshold), sample->marked,
			    estimation->paper_batch);
	}
}

/* All the estimators together are too much for the verifier to follow from every caller. */
PM_CALLED int pm_add_sample_called(struct pm_path *path, const struct pm_estimation *estimation,
				   const struct pm_sample *sample, __u32 now)
{
	if (path && estimation && sample)
		pm_add_sample(path, estimation, sample, now);
	return 0;
}

/* A DMTM level to act on, or -1 if the marks have not earned that. */
PM_INLINE __s32 pm_trusted_level(const struct pm_trust *trust, const struct pm_threshold_estimator *estimator)
{
	if (PM_LIKELY(trust->verdict == PM_EARNED))
		return (__s32)pm_threshold_level(estimator);
	if (!pm_is_uniform(trust))
		return -1;
	return trust->marked ? (__s32)pm_run_threshold(trust) : 0;
}

/* Whether RAM or REM marks may be something else. */
PM_INLINE bool pm_random_marks_in_doubt(const struct pm_path *path)
{
	return path->order.doubt || path->heads.proven || pm_order_is_suspect(&path->order) ||
	       pm_heads_are_suspect(&path->heads);
}
