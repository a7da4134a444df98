/*
 * The highest thresholds that arrive marked. Where short flows take several routes, their marks contradict each other,
 * but none is above the dearest route's price. False marks have no such ceiling.
 */
#pragma once

#include "../../wire.h"

#define PM_CEILING_MARKS 128U

struct pm_ceiling {
	__u16 highest[3]; /* in the block of marks that is being filled, and in the two before */
	__u8 marks;	  /* in the first */
	__u8 blocks;	  /* how many of the others are there yet */
};

PM_INLINE void pm_ceiling_add(struct pm_ceiling *ceiling, __u32 marked_threshold)
{
	ceiling->highest[0] = (__u16)PM_MAX(ceiling->highest[0], marked_threshold);
	if (PM_LIKELY(++ceiling->marks < PM_CEILING_MARKS))
		return;
	ceiling->highest[2] = ceiling->highest[1];
	ceiling->highest[1] = ceiling->highest[0];
	ceiling->highest[0] = 0;
	ceiling->marks = 0;
	ceiling->blocks = (__u8)PM_MIN(ceiling->blocks + 1, 2);
}
