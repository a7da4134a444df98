/*
 * The estimator for RAM and REM: a mean of marks over a window that grows while the price holds and
 * restarts when it moves. docs/accuracy.md explains the design.
 */
#pragma once

#include "../../wire.h"

#define PM_MEAN_SHIFT 22    /* means have this many bits after the point; a value is at most 256 */
#define PM_BLOCK 256U	    /* segments: several GSO bursts, so that blocks are nearly independent */
#define PM_WINDOWS 8	    /* of 1, 4, 16, ... blocks */
#define PM_NOISE_BLOCKS 64U /* the variance is taken over about this many blocks */
#define PM_CHANGE_Z2 20U    /* windows that differ by sqrt(20) standard errors mean a change */

struct pm_window {
	__u32 mean;
	__u32 weight; /* segments */
};

struct pm_mean_estimator {
	__u32 sum; /* of the block being filled */
	__u32 weight;
	__u32 flips; /* changes of mark in that block */
	__u8 marked;
	__u8 moves;	  /* recent restarts of the window */
	__u16 blocks;	  /* that `noise` rests on, plus one */
	__u16 scale;	  /* the largest value that a mark had in this block, */
	__u16 last_scale; /* and in the one before */
	__u32 flip_rate;  /* changes of mark for each segment, * 2^22 */
	__u64 noise;	  /* a segment's variance as seen between blocks, which includes bursts, * 2^22 */
	struct pm_window windows[PM_WINDOWS];
};

PM_INLINE __u64 pm_square(__u32 a, __u32 b)
{
	const __u64 difference = pm_distance(a, b);

	return difference * difference >> PM_MEAN_SHIFT;
}

/* Moves `mean` towards `value` by part / whole. */
PM_INLINE __u64 pm_blend(__u64 mean, __u64 value, __u64 part, __u64 whole)
{
	return (mean * (whole - part) + value * part + whole / 2) / whole;
}

PM_INLINE void pm_measure_noise(struct pm_mean_estimator *e, __u32 mean)
{
	const struct pm_window *previous = &e->windows[0];
	const __u64 harmonic = (__u64)previous->weight * e->weight / (previous->weight + e->weight);

	if (e->blocks)
		e->noise = pm_blend(e->noise, pm_square(mean, previous->mean) * harmonic, 1, e->blocks);
	e->flip_rate = (__u32)pm_blend(e->flip_rate, ((__u64)e->flips << PM_MEAN_SHIFT) / e->weight, 1, e->blocks + 1);
	e->blocks = (__u16)PM_MIN(e->blocks + 1U, PM_NOISE_BLOCKS);
}

/* The variance of one segment's value if marks were independent. */
PM_INLINE __u64 pm_binomial_variance(__u64 mean, __u64 scale)
{
	const __u64 full = scale << PM_MEAN_SHIFT;

	return mean < full ? mean * (full - mean) >> PM_MEAN_SHIFT : 0;
}

/* A window that fades has half the variance of a block of the same weight. */
PM_INLINE bool pm_windows_differ(const struct pm_mean_estimator *e, const struct pm_window *recent, bool fades)
{
	const struct pm_window *longest = &e->windows[PM_WINDOWS - 1];
	const __u64 floor = pm_binomial_variance((recent->mean + longest->mean) / 2, e->scale);

	return 2 * recent->weight <= longest->weight &&
	       pm_square(recent->mean, longest->mean) * (recent->weight << fades) >
		       PM_CHANGE_Z2 * PM_MAX(e->noise, floor);
}

/* Runs once for each block, so the divisions do not matter. Returns whether the price was found to have moved. */
PM_CALLED int pm_close_block(struct pm_mean_estimator *e, int as_paper)
{
	if (!e || !e->weight)
		return 0;

	const struct pm_window block = { (__u32)(((__u64)e->sum << PM_MEAN_SHIFT) / e->weight), e->weight };
	int changed = as_paper;
	struct pm_window kept = block;

	pm_measure_noise(e, block.mean);
	e->windows[0] = block;
	for (int i = 1; i < PM_WINDOWS; i++) {
		struct pm_window *window = &e->windows[i];

		window->weight = PM_MAX(PM_MIN(window->weight + block.weight, PM_BLOCK << 2 * i), block.weight);
		window->mean = (__u32)pm_blend(window->mean, block.mean, block.weight, window->weight);
	}
	/* The window that shows a change still holds some of the old price, so the next shorter one is kept. */
	for (int i = 0; i < PM_WINDOWS - 1; i++) {
		if (!changed && e->blocks >= 8)
			changed = pm_windows_differ(e, &e->windows[i], i > 0);
		if (!changed)
			kept = e->windows[i];
	}
	for (int i = 1; changed && i < PM_WINDOWS; i++) {
		if (as_paper || e->windows[i].weight > kept.weight)
			e->windows[i] = kept;
	}
	e->moves = (__u8)PM_MIN(e->moves + (changed && !as_paper), 4);
	e->last_scale = e->scale;
	e->sum = e->weight = e->flips = 0;
	e->scale = 0;
	return changed;
}

/*
 * Adds a packet that stands for `segments`, whose mark is worth `value`. The papers' estimator is the
 * mean of the last whole batch of `paper_batch` packets; 0 chooses the adaptive one.
 */
PM_INLINE void pm_mean_add(struct pm_mean_estimator *e, bool marked, __u32 value, __u32 segments, __u32 paper_batch)
{
	e->sum += marked * value * segments;
	e->flips += e->weight && marked != e->marked;
	e->weight += segments;
	e->marked = marked;
	e->scale = (__u16)PM_MAX(e->scale, value);
	if (PM_UNLIKELY(e->weight >= (paper_batch ? paper_batch : PM_BLOCK)))
		pm_close_block(e, paper_batch != 0);
}

/* Lets old samples fade on a slow path, whose longest window would otherwise span hours. */
PM_INLINE void pm_mean_fade(struct pm_mean_estimator *e)
{
	e->moves /= 2;
	PM_UNROLL
	for (int i = 1; i < PM_WINDOWS; i++)
		e->windows[i].weight -= e->windows[i].weight / 2;
}
