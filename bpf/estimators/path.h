/* All that is kept about one path, and how a packet adds to it. */
#pragma once

#include "../packet/probe.h"
#include "../rules/rules.h"
#include "bits.h"
#include "mean.h"
#include "order.h"
#include "threshold.h"

#define PM_EPOCHS_IN_PERIOD 6U /* peaks are kept, and means fade, by the period */
#define PM_NO_THRESHOLD PM_FULL_SCALE
#define PM_FLIPS_FOR_PEAK 500U /* a mean of fewer changes of mark is too noisy to count as a peak */
#define PM_MAX_SEGMENTS 1024U  /* keeps the sums of a block within 32 bits */

/* Time is counted in ticks of any length: the kernel's, or a capture's milliseconds. They may wrap. */
struct pm_estimation {
	struct pm_wire wire;
	__u32 epoch_ticks;
	__u32 paper_batch; /* 0 for the default estimators; else the papers', with this batch for RAM and REM */
	__u32 plain_hops;  /* routers at the end of the path that do not mark */
	struct pm_address group[PM_FAMILIES]; /* masks for both addresses of a path */
};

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
	__u16 started;
	__u32 peak[2]; /* this period's and the last one's, in the estimator's units */
	__u64 samples;
	union {
		struct pm_threshold_estimator threshold;
		struct pm_mean_estimator mean;
		struct pm_bits_estimator bits;
	};
	struct pm_order_check order;
};

struct pm_sample {
	__u32 threshold; /* or PM_NO_THRESHOLD, which only RAM and REM accept */
	__u32 ttl;
	__u32 segments;
	__u32 marked;
};

PM_INLINE struct pm_path_key pm_key_of(const struct pm_estimation *how, __u32 family, struct pm_address src,
				       struct pm_address dst)
{
	const struct pm_address *mask = &how->group[family];
	const struct pm_path_key key = { pm_masked(src, mask), pm_masked(dst, mask) };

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

/* The position of the last link that marked, or 0 if the TTL fits no such link. */
PM_INLINE __u32 pm_last_position(const struct pm_estimation *how, __u32 ttl)
{
	const __u32 on_last_link = ttl + how->plain_hops;

	return on_last_link > 255 ? 0 : pm_position(&how->wire, on_last_link);
}

/*
 * Fills in the sample that an ECT packet carries, but for its segments. Returns 0, or the enum pm_failure for
 * which it carries none. `quick` is as for pm_probe.
 */
PM_INLINE int pm_read_sample(pm_frame *frame, const struct pm_packet *packet, const struct pm_estimation *how,
			     const __u16 *table, struct pm_sample *sample, bool quick)
{
	sample->marked = pm_ecn(packet) == how->wire.mark;
	sample->ttl = pm_ttl(packet);
	if (pm_uses_position(&how->wire) && !pm_last_position(how, sample->ttl))
		return PM_MALFORMED;

	const int probe = pm_probe(frame, packet, &how->wire, quick);

	sample->threshold = PM_LIKELY(probe >= 0) ? pm_threshold_for(table, probe) : PM_NO_THRESHOLD;
	return probe >= 0 || (probe == PM_NO_PROBE && !pm_uses_probes(&how->wire)) ? 0 : probe;
}

/* Starts an epoch; or starts afresh, after a silence that leaves nothing known. */
PM_CALLED int pm_new_epoch(struct pm_path *path, __u32 rule, int afresh)
{
	if (!path)
		return 0;
	if (afresh) {
		__builtin_memset(&path->threshold, 0, sizeof(*path) - __builtin_offsetof(struct pm_path, threshold));
		path->peak[0] = path->peak[1] = 0;
		path->started = 1;
		return 0;
	}
	path->epochs = (__u8)((path->epochs + 1U) % PM_EPOCHS_IN_PERIOD);
	if (!path->epochs) {
		path->peak[1] = path->peak[0];
		path->peak[0] = 0;
	}
	path->order.epochs_left /= 2;
	if (rule == PM_RULE_DMTM)
		pm_threshold_new_epoch(&path->threshold);
	else if (rule == PM_RULE_BASE_TWO)
		pm_bits_new_epoch(&path->bits);
	else if (!path->epochs)
		pm_mean_fade(&path->mean);
	return 0;
}

/* A run of packets with one TSval tells no more than its first. */
PM_INLINE bool pm_is_repeat(const struct pm_path *path, const struct pm_estimation *how, const struct pm_sample *sample,
			    __u32 now)
{
	return how->wire.rule == PM_RULE_DMTM && path->last_sample == now &&
	       path->threshold.last == pm_threshold_sample(sample->threshold, sample->marked);
}

PM_INLINE void pm_add_random_mark(struct pm_path *path, const struct pm_estimation *how, const struct pm_sample *sample)
{
	const __u32 value = how->wire.rule == PM_RULE_RAM ? pm_last_position(how, sample->ttl) : 1;
	const struct pm_window *longest = &path->mean.windows[PM_WINDOWS - 1];

	if (sample->threshold != PM_NO_THRESHOLD)
		pm_check_order(&path->order, sample->threshold, sample->marked);
	pm_mean_add(&path->mean, sample->marked, value, PM_MIN(sample->segments, PM_MAX_SEGMENTS), how->paper_batch);
	if (PM_UNLIKELY(!path->mean.weight) &&
	    (__u64)longest->weight * path->mean.flip_rate >> PM_MEAN_SHIFT >= PM_FLIPS_FOR_PEAK)
		path->peak[0] = PM_MAX(path->peak[0], longest->mean);
}

PM_INLINE void pm_add_sample(struct pm_path *path, const struct pm_estimation *how, const struct pm_sample *sample,
			     __u32 now)
{
	if (PM_UNLIKELY(!path->started || (__s32)(now - path->epoch_start) >= (__s32)how->epoch_ticks)) {
		pm_new_epoch(path, how->wire.rule,
			     !path->started || (__s32)(now - path->last_sample) >= (__s32)(2 * how->epoch_ticks));
		path->epoch_start = now;
	}
	path->last_sample = now;
	path->ttl = (__u8)sample->ttl;
	path->samples++;
	if (PM_LIKELY(how->wire.rule == PM_RULE_DMTM)) {
		pm_threshold_add(&path->threshold, sample->threshold, sample->marked, how->paper_batch);
		path->peak[0] = PM_MAX(path->peak[0], path->threshold.evidence[0].at_least);
	} else if (how->wire.rule == PM_RULE_BASE_TWO) {
		pm_bits_add(&path->bits, pm_question_of(&how->wire, sample->threshold), sample->marked,
			    how->paper_batch);
	} else {
		pm_add_random_mark(path, how, sample);
	}
}
