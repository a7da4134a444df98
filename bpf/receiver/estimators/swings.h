/*
 * Notices a price that comes and goes faster than it can be read. A turn is a mark that proves the price to have
 * doubled since its last low, or halved since its last high. Two turns within a quarter of a second are a swing.
 */
#pragma once

#include "sample.h"

#define PM_LEAST_TURN (PM_FULL_SCALE >> 7)
#define PM_SWINGS_IN_SECOND 4U

struct pm_swings {
	__u32 turned_at; /* ticks */
	__u32 swung_at;
	__u32 gap;	/* the longest time between swings of late; 0 until a series has two */
	__u16 furthest; /* the highest marked threshold since the last turn, or the lowest unmarked one */
	__u8 is_low;
	__u8 stage; /* enum pm_stage */
	__u8 may_have_turned;
};

enum pm_stage { PM_NO_TURN, PM_HAS_TURNED, PM_HAS_SWUNG };

PM_INLINE bool pm_is_turn(const struct pm_swings *swings, __u32 threshold, bool marked)
{
	return marked ? threshold > 2U * swings->furthest + PM_LEAST_TURN
		      : 2 * threshold + PM_LEAST_TURN < swings->furthest;
}

/*
 * Returns whether a new series starts. One ends with `longest` ticks without a swing, or with a standing queue.
 * If the mark `may_be_wrong`, a turn takes two.
 */
PM_INLINE bool pm_note_swings(struct pm_swings *swings, __u32 threshold, bool marked, bool may_be_wrong, __u32 second,
			      __u32 longest, __u32 now)
{
	if (marked != swings->is_low) {
		if (!pm_is_turn(swings, threshold, !marked))
			swings->may_have_turned = 0;
		if ((threshold > swings->furthest) == marked)
			swings->furthest = (__u16)threshold;
		return false;
	}
	if (!pm_is_turn(swings, threshold, marked))
		return false;
	swings->may_have_turned = may_be_wrong && !swings->may_have_turned;
	if (swings->may_have_turned)
		return false;

	const __u32 lasted = swings->stage != PM_NO_TURN ? pm_ticks_since(swings->turned_at, now) : -1U;
	const bool is_swing = lasted < second / PM_SWINGS_IN_SECOND;
	const bool goes_on = swings->stage == PM_HAS_SWUNG && pm_ticks_since(swings->swung_at, now) < longest &&
			     (lasted < second || marked);

	swings->is_low = !marked;
	swings->furthest = (__u16)threshold;
	swings->turned_at = now;
	swings->stage = is_swing || goes_on ? PM_HAS_SWUNG : PM_HAS_TURNED;
	if (!is_swing)
		return false;
	swings->gap = goes_on ? PM_MAX(pm_ticks_since(swings->swung_at, now) + 1, swings->gap - swings->gap / 8) : 0;
	swings->swung_at = now;
	return !goes_on;
}

/* While swings keep coming as they have. A price that has stayed high for a second is a standing queue. */
PM_INLINE bool pm_is_bursty(const struct pm_swings *swings, __u32 second, __u32 longest, __u32 now)
{
	return swings->stage == PM_HAS_SWUNG && swings->gap &&
	       pm_ticks_since(swings->swung_at, now) < PM_MIN(PM_MAX(3 * swings->gap, second), longest) &&
	       (swings->is_low || pm_ticks_since(swings->turned_at, now) < second);
}
