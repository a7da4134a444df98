/*
 * Follows the present price from answer to answer. docs/accuracy.md explains the design.
 *
 * Two intervals follow the price: one stands still, and one moves with the current trend. A probe that
 * falls between their middles shows which is nearer, and those votes set the blend.
 */
#pragma once

#include "../../wire.h"

#define PM_FINE_SHIFT 12 /* prices here are levels with this many more bits */
#define PM_FINE_ONE ((__s32)(PM_FULL_SCALE << PM_FINE_SHIFT))

/* These were chosen together, by a search over the ramps, steps and walks of docs/accuracy.md. */
#define PM_VOTES_START 3 /* the moving interval has no weight up to this score, */
#define PM_VOTES_SPAN 12 /* all the weight from this many more, */
#define PM_VOTES_MAX 16	 /* and can save up no more than this */
#define PM_VOTE_FOR 2
#define PM_VOTE_AGAINST 5
#define PM_OVERSHOOT 5 /* quarters; see pm_narrow */

#define PM_SURPRISE_SHIFT 8 /* the mean size of contradictions is taken over about 2^8 probes */

struct pm_interval {
	__s32 low;
	__s32 high;
};

struct pm_tracker {
	struct pm_interval still;
	struct pm_interval moving;
	struct pm_interval before_jump; /* `still` before a jump that no probe has confirmed yet; or empty */
	__s32 slope;			/* for each probe */
	__s32 spread;			/* how fast `moving` widens, since the slope is uncertain */
	__s32 trend_start;		/* the price at the trend's first contradiction */
	__u32 trend_probes;
	__s16 trend; /* how many contradictions in a row went up, or minus how many went down */
	__u16 votes;
	__u32 surprise; /* about half the mean squared error of `still`, in fine units */
};

PM_INLINE __s32 pm_middle(const struct pm_interval *interval)
{
	return (interval->low + interval->high) >> 1;
}

PM_INLINE __s32 pm_within_scale(__s32 price)
{
	return price < 0 ? 0 : PM_MIN(price, PM_FINE_ONE);
}

/* By how much a mark contradicts the interval; 0 or less if it fits. */
PM_INLINE __s32 pm_miss(const struct pm_interval *interval, __u32 threshold, __u32 marked)
{
	const __s32 limit = (__s32)((threshold + marked) << PM_FINE_SHIFT);
	__s32 if_marked = -(__s32)marked;

	PM_OPAQUE(if_marked); /* so that no branch depends on the mark */
	return ((limit - interval->high) & if_marked) | ((interval->low - limit) & ~if_marked);
}

/*
 * Narrows the interval by the fact that the price is at least `limit` (marked) or at most `limit`.
 * If the fact contradicts it, the price has moved, and probably by more: the interval restarts at the
 * limit with a width of `quarters` / 4 of the jump. Returns the size of that jump, or 0.
 */
PM_INLINE __s32 pm_narrow(struct pm_interval *interval, __s32 limit, bool marked, __s32 quarters)
{
	if (marked ? limit <= interval->high : limit >= interval->low) {
		if (marked)
			interval->low = PM_MAX(interval->low, limit);
		else
			interval->high = PM_MIN(interval->high, limit);
		return 0;
	}

	const __s32 jump = limit - pm_middle(interval);
	const __s32 beyond = pm_within_scale(limit + (jump >> 2) * quarters);

	interval->low = marked ? limit : beyond;
	interval->high = marked ? beyond : limit;
	return jump;
}

/* Moves `moving` on by one probe, and lets the probe vote. */
PM_INLINE void pm_follow_trend(struct pm_tracker *e, __s32 limit, bool marked)
{
	e->moving.low = pm_within_scale(e->moving.low + e->slope - e->spread);
	e->moving.high = pm_within_scale(e->moving.high + e->slope + e->spread);

	const bool moving_right = (pm_middle(&e->moving) > limit) == marked;
	const bool still_right = (pm_middle(&e->still) > limit) == marked;

	if (moving_right && !still_right)
		e->votes = (__u16)PM_MIN(e->votes + PM_VOTE_FOR, PM_VOTES_MAX);
	else if (still_right && !moving_right)
		e->votes = (__u16)PM_MAX(e->votes - PM_VOTE_AGAINST, 0);
	pm_narrow(&e->moving, limit, marked, PM_OVERSHOOT);
}

/* After a contradiction at `limit`: starts a trend, or measures the slope of the one that goes on. */
PM_INLINE void pm_extend_trend(struct pm_tracker *e, __s32 limit, bool up)
{
	const __u32 earlier = (__u32)PM_MAX(up ? e->trend : -e->trend, 0);
	const __u32 length = PM_MIN(earlier + 1, 1000U);

	e->trend = (__s16)(up ? length : -length);
	if (earlier <= 1)
		e->moving = e->still;
	if (earlier == 0) {
		e->trend_start = limit;
		e->trend_probes = 0;
		e->slope = 0;
		e->votes = 0;
		return;
	}

	const __u32 speed = pm_distance((__u32)limit, (__u32)e->trend_start) / (e->trend_probes + 1);

	e->slope = up ? (__s32)speed : -(__s32)speed;
	e->spread = (__s32)(speed / length);
	e->votes = (__u16)PM_MIN(e->votes + PM_VOTE_FOR, PM_VOTES_MAX);
}

/* The first probe to tell the price before a jump from the price after it confirms the jump or undoes it. */
PM_INLINE void pm_undo_jump(struct pm_tracker *e, __s32 limit, bool marked)
{
	const bool fits_before = marked ? limit <= e->before_jump.high : limit >= e->before_jump.low;
	const bool fits_after = marked ? limit <= e->still.high : limit >= e->still.low;
	const bool undo = fits_before && !fits_after;

	if (undo) {
		e->still = e->before_jump;
		e->trend = 0;
		e->slope = 0;
		e->votes = 0;
	}
	if (undo || !fits_before)
		e->before_jump.high = -1;
}

PM_INLINE void pm_note_jump(struct pm_tracker *e, const struct pm_interval *before, __s32 jump)
{
	const __s32 size = jump < 0 ? -jump : jump;

	e->surprise += (__u32)size >> PM_SURPRISE_SHIFT;
	if (size > PM_FINE_ONE >> 6 && size > 2 * (before->high - before->low))
		e->before_jump = *before;
}

PM_INLINE void pm_start_tracker(struct pm_tracker *e, bool marked)
{
	e->still.high = PM_FINE_ONE;
	e->moving.low = e->moving.high = marked ? 0 : PM_FINE_ONE;
	e->before_jump.high = -1;
}

/* The paper's estimate is the last threshold whose mark it got wrong. It lives in `moving`. */
PM_INLINE void pm_track(struct pm_tracker *e, __u32 threshold, bool marked, bool as_paper)
{
	const __s32 limit = (__s32)((threshold + marked) << PM_FINE_SHIFT); /* a mark means level > threshold */

	e->surprise -= (e->surprise + (1U << PM_SURPRISE_SHIFT) - 1) >> PM_SURPRISE_SHIFT;
	if (e->slope)
		pm_follow_trend(e, limit, marked);
	e->trend_probes = PM_MIN(e->trend_probes + 1, 1U << 30);
	if (PM_UNLIKELY(e->before_jump.high >= 0) && !as_paper)
		pm_undo_jump(e, limit, marked);

	const struct pm_interval before = e->still;
	const __s32 jump = pm_narrow(&e->still, limit, marked, PM_OVERSHOOT);

	if (PM_UNLIKELY(jump))
		pm_note_jump(e, &before, jump);
	if (PM_UNLIKELY(as_paper)) {
		pm_narrow(&e->moving, limit, marked, 0);
		e->votes = PM_VOTES_MAX;
	} else if (PM_UNLIKELY(jump)) {
		pm_extend_trend(e, limit, marked);
	}
}

/* Whether an answer that fits would leave it as it is. */
PM_INLINE bool pm_is_at_rest(const struct pm_tracker *e)
{
	return !e->surprise && e->votes <= PM_VOTES_START && e->before_jump.high < 0;
}

/* The estimate, in fine units. */
PM_INLINE __u32 pm_tracked_price(const struct pm_tracker *e)
{
	const __u32 weight = (__u32)PM_MIN(PM_MAX(e->votes - PM_VOTES_START, 0), PM_VOTES_SPAN);

	return ((__u32)pm_middle(&e->moving) * weight + (__u32)pm_middle(&e->still) * (PM_VOTES_SPAN - weight)) /
	       PM_VOTES_SPAN;
}
