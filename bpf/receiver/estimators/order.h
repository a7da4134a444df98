/* Notices DMTM marks on a path that is read as RAM or REM: unlike random marks, they are sorted by threshold. */
#pragma once

#include "../../wire.h"

#define PM_ORDERED_FLIPS 32U /* random marks stay sorted this long less than once in 10^8 tries */
#define PM_BREAKS_TO_CLEAR 16U

struct pm_order_check {
	__u16 highest_marked;
	__u16 lowest_unmarked_below_top;
	__u8 marked;
	__u8 flips;	 /* changes of mark since the order was last broken */
	__u8 was_broken; /* ever */
	__u8 doubt;	 /* once the marks were found sorted: the breaks that it will take to end that finding */
};

PM_INLINE void pm_check_order(struct pm_order_check *check, __u32 threshold, bool marked)
{
	if (marked)
		check->highest_marked = (__u16)PM_MAX(check->highest_marked, threshold);
	else
		check->lowest_unmarked_below_top = (__u16)PM_MAX(check->lowest_unmarked_below_top, 0xffffU - threshold);
	if (check->highest_marked + check->lowest_unmarked_below_top >= 0xffff) {
		check->highest_marked = check->lowest_unmarked_below_top = check->flips = 0;
		check->was_broken = 1;
		check->doubt = (__u8)PM_MAX(check->doubt - 1, 0);
	} else if (check->flips < PM_ORDERED_FLIPS) {
		check->flips = (__u8)(check->flips + (marked != check->marked));
	} else {
		check->doubt = PM_BREAKS_TO_CLEAR;
	}
	check->marked = marked;
}

/* Whether there have been marks of both kinds, and all of them could still be DMTM's. */
PM_INLINE bool pm_order_is_suspect(const struct pm_order_check *check)
{
	return !check->was_broken && check->flips > 1;
}
