/* Notices DMTM marks on a path that is read as RAM or REM: unlike random marks, they are sorted by threshold. */
#pragma once

#include "../wire.h"

#define PM_ORDERED_FLIPS 32U /* random marks stay sorted this long less than once in 10^8 tries */

struct pm_order_check {
	__u16 highest_marked;
	__u16 lowest_unmarked_below_top;
	__u8 marked;
	__u8 flips;	   /* changes of mark since the order was last broken */
	__u16 epochs_left; /* for which the finding holds */
};

PM_INLINE void pm_check_order(struct pm_order_check *check, __u32 threshold, bool marked)
{
	if (marked)
		check->highest_marked = (__u16)PM_MAX(check->highest_marked, threshold);
	else
		check->lowest_unmarked_below_top = (__u16)PM_MAX(check->lowest_unmarked_below_top, 0xffffU - threshold);
	if (check->highest_marked + check->lowest_unmarked_below_top >= 0xffff)
		check->highest_marked = check->lowest_unmarked_below_top = check->flips = 0;
	else if (check->flips < PM_ORDERED_FLIPS)
		check->flips = (__u8)(check->flips + (marked != check->marked));
	else
		check->epochs_left = 2;
	check->marked = marked;
}
