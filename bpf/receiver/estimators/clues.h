/*
 * What packets that ask half of all link ids have told. receiver/marks/bottleneck.cpp finds the id.
 *  - One that comes unmarked although the price is above its threshold is a finding: the worst link is in the other
 *    half. The last findings, with the marks that were near the price, name the link of a steady price.
 *  - One that comes marked proves that some link in its half was above its threshold. Weighted, such marks add up to
 *    each half's mean delay, which names the link of a price that comes and goes.
 */
#pragma once

#include "gauge.h"

#define PM_LAST_CLUES 128U
#define PM_IS_MARK 0x100U

struct pm_clues {
	__u32 count;
	__u32 last_at;		   /* a tick */
	__u32 series;		   /* of swings, for which `waiting` counts */
	__u16 last[PM_LAST_CLUES]; /* the half that each points to, and PM_IS_MARK */
	__u16 waiting[PM_ANY_LINK + 1] __attribute__((aligned(8)));
};

/* Keeps this many quarters. */
PM_CALLED int pm_fade_waiting(struct pm_clues *clues, __u32 quarters)
{
	for (__u32 i = 0; clues && i < PM_HALVES; i++)
		clues->waiting[i] = (__u16)(clues->waiting[i] * quarters / 4);
	return 0;
}

/* Under the linear mapping each octave is asked equally often, so a mark stands for the width of its octave. The
 * lowest also stands for all below it. */
PM_INLINE __u32 pm_weight_of_mark(__u32 threshold, bool is_linear)
{
	__u32 octave = is_linear ? threshold / PM_CALM_LEVEL | 2 : 2;

	octave |= octave >> 1;
	octave |= octave >> 2;
	octave |= octave >> 4;
	return 2 * (octave + 1);
}

PM_INLINE void pm_add_clue(struct pm_clues *clues, const struct pm_gauge *delay, const struct pm_sample *sample,
			   const struct pm_estimation *estimation, __u32 now)
{
	const __u32 low = (__u32)delay->tracker.still.low >> PM_FINE_SHIFT;
	const __u32 marked = sample->marked;
	__u16 *waiting = &clues->waiting[sample->links];

	if (PM_UNLIKELY(clues->series != delay->series || *waiting >= 0xf000)) {
		pm_fade_waiting(clues, clues->series != delay->series ? 0 : 2);
		clues->series = delay->series;
	}
	*waiting = (__u16)(*waiting + pm_weight_of_mark(sample->threshold, estimation->is_linear) * marked);
	/* A finding is below 7/8 of the price, and a mark that is kept is above 5/8. */
	if ((__s32)((low - low / 8 - low / 4 * marked - sample->threshold - 1) ^ -marked) < 0)
		return;
	if (PM_UNLIKELY(pm_ticks_since(clues->last_at, now) >= estimation->epoch_ticks))
		clues->count = 0;
	clues->last[clues->count++ % PM_LAST_CLUES] = (__u16)((sample->links ^ marked ^ 1) | marked * PM_IS_MARK);
	clues->last_at = now;
}
