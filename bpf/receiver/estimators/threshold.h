/*
 * The DMTM estimator. docs/accuracy.md explains the design.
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

/* What the probes of one epoch prove, as levels. All zeros proves nothing. */
struct pm_evidence {
	__u32 at_least;
	__u32 below_full_by;
	__u32 probed; /* a bit for each sixteenth of the range that a threshold fell in */
};

struct pm_threshold_estimator {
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
	__u32 last;	/* the last threshold and mark, so that repeats are skipped; 0 before the first */
	struct pm_evidence evidence[2]; /* this epoch and the one before */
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
PM_INLINE __s32 pm_miss(const struct pm_interval *interval, __u32 threshold, bool marked)
{
	const __s32 limit = (__s32)((threshold + marked) << PM_FINE_SHIFT);

	return marked ? limit - interval->high : interval->low - limit;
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
PM_INLINE void pm_follow_trend(struct pm_threshold_estimator *e, __s32 limit, bool marked)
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
PM_INLINE void pm_extend_trend(struct pm_threshold_estimator *e, __s32 limit, bool up)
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
PM_INLINE bool pm_undo_jump(struct pm_threshold_estimator *e, __s32 limit, bool marked)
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
	return undo;
}

PM_INLINE void pm_note_jump(struct pm_threshold_estimator *e, const struct pm_interval *before, __s32 jump)
{
	const __s32 size = jump < 0 ? -jump : jump;

	e->surprise += (__u32)size >> PM_SURPRISE_SHIFT;
	if (size > PM_FINE_ONE >> 6 && size > 2 * (before->high - before->low))
		e->before_jump = *before;
}

PM_INLINE void pm_estimate_adaptively(struct pm_threshold_estimator *e, __s32 limit, bool marked)
{
	if (e->slope)
		pm_follow_trend(e, limit, marked);
	if (e->trend_probes < 1U << 30)
		e->trend_probes++;
	if (PM_UNLIKELY(e->before_jump.high >= 0))
		pm_undo_jump(e, limit, marked);

	const struct pm_interval before = e->still;
	const __s32 jump = pm_narrow(&e->still, limit, marked, PM_OVERSHOOT);

	if (PM_UNLIKELY(jump)) {
		pm_note_jump(e, &before, jump);
		pm_extend_trend(e, limit, marked);
	}
}

/* The paper's estimator: the last threshold whose mark the estimate got wrong. It lives in `moving`. */
PM_INLINE void pm_estimate_as_paper(struct pm_threshold_estimator *e, __s32 limit, bool marked)
{
	const struct pm_interval before = e->still;
	const __s32 jump = pm_narrow(&e->still, limit, marked, PM_OVERSHOOT);

	if (jump)
		pm_note_jump(e, &before, jump);
	pm_narrow(&e->moving, limit, marked, 0);
	e->votes = PM_VOTES_MAX;
}

/* Evidence that a newer probe contradicts is out of date. */
PM_INLINE void pm_add_evidence(struct pm_evidence *evidence, __u32 level, bool marked)
{
	PM_UNROLL
	for (int i = 0; i < 2; i++) {
		if (marked && level > PM_FULL_SCALE - evidence[i].below_full_by)
			evidence[i].below_full_by = 0;
		if (!marked && level < evidence[i].at_least)
			evidence[i].at_least = 0;
	}
	if (marked)
		evidence->at_least = PM_MAX(evidence->at_least, level);
	else
		evidence->below_full_by = PM_MAX(evidence->below_full_by, PM_FULL_SCALE - level);
}

PM_INLINE __u32 pm_threshold_sample(__u32 threshold, bool marked)
{
	return 1U << 17 | threshold << 1 | marked;
}

PM_INLINE void pm_threshold_add(struct pm_threshold_estimator *e, __u32 threshold, bool marked, bool as_paper)
{
	const __u32 level = threshold + marked; /* a mark means level > threshold */
	const __s32 limit = (__s32)(level << PM_FINE_SHIFT);

	if (PM_UNLIKELY(!e->last)) {
		e->still.high = PM_FINE_ONE;
		e->moving.low = e->moving.high = marked ? 0 : PM_FINE_ONE;
		e->before_jump.high = -1;
	}
	e->last = pm_threshold_sample(threshold, marked);
	e->surprise -= (e->surprise + (1U << PM_SURPRISE_SHIFT) - 1) >> PM_SURPRISE_SHIFT;
	e->evidence[0].probed |= 1U << (threshold >> 12);
	pm_add_evidence(e->evidence, level, marked);
	if (as_paper)
		pm_estimate_as_paper(e, limit, marked);
	else
		pm_estimate_adaptively(e, limit, marked);
}

/* For callers off the usual packet's way, so that the verifier follows the estimator once for them all. */
PM_CALLED int pm_threshold_add_called(struct pm_threshold_estimator *e, __u32 threshold, int marked, int as_paper)
{
	if (e)
		pm_threshold_add(e, threshold, marked != 0, as_paper != 0);
	return 0;
}

PM_INLINE void pm_threshold_new_epoch(struct pm_threshold_estimator *e)
{
	const struct pm_evidence none = { 0, 0, 0 };

	e->evidence[1] = e->evidence[0];
	e->evidence[0] = none;
	e->surprise /= 4;
}

/* The estimate, in fine units. */
PM_INLINE __u32 pm_threshold_estimate(const struct pm_threshold_estimator *e)
{
	const __u32 weight = (__u32)PM_MIN(PM_MAX(e->votes - PM_VOTES_START, 0), PM_VOTES_SPAN);

	return ((__u32)pm_middle(&e->moving) * weight + (__u32)pm_middle(&e->still) * (PM_VOTES_SPAN - weight)) /
	       PM_VOTES_SPAN;
}

/* What the marks of this epoch and the last prove, in fine units. */
PM_INLINE struct pm_interval pm_proven(const struct pm_threshold_estimator *e)
{
	const __u32 at_least = PM_MAX(e->evidence[0].at_least, e->evidence[1].at_least);
	const __u32 at_most = PM_FULL_SCALE - PM_MAX(e->evidence[0].below_full_by, e->evidence[1].below_full_by);
	const struct pm_interval proven = { (__s32)(at_least << PM_FINE_SHIFT), (__s32)(at_most << PM_FINE_SHIFT) };

	return proven;
}

/* Whether recent thresholds came from at least 12 of the 16 parts of the range. */
PM_INLINE bool pm_threshold_well_probed(const struct pm_threshold_estimator *e)
{
	__u32 missing = (e->evidence[0].probed | e->evidence[1].probed) ^ 0xffffU;

	PM_UNROLL
	for (int i = 0; i < 4; i++)
		missing &= missing - 1;
	return !missing;
}

/* A level to act on: the estimate, but only what is proven while there are few probes. */
PM_INLINE __u32 pm_threshold_level(const struct pm_threshold_estimator *e)
{
	if (!pm_threshold_well_probed(e))
		return (__u32)pm_proven(e).low >> PM_FINE_SHIFT;
	return pm_threshold_estimate(e) >> PM_FINE_SHIFT;
}
