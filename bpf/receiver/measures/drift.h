/*
 * How fast the receiver's clock gains on a sender's. While the queue keeps emptying, that is the slope from the lowest
 * offset of one slice of time to that of the next. Slopes are in units of 2^-20, which is about one part in a million.
 */
#pragma once

#include "../../types.h"

#define PM_SLICE 2000000U   /* microseconds, as are all times in this folder that are not called ticks */
#define PM_USUAL_DRIFT 210U /* assumed at most, until it is known */
#define PM_MOST_DRIFT 524   /* NTP's limit. A steeper slope is a queue's */
#define PM_LEAST_MARGIN 5U  /* for drift that changes. Each slice that tells nothing adds 1 */
#define PM_LEAST_NOISE 250U /* of a lowest offset */
#define PM_DRIFT_MEMORY (64 * PM_SLICE)

/* A packet's time of arrival, and that less the time on its sender's clock. Both wrap. */
struct pm_point {
	__u32 at;
	__u32 offset;
};

struct pm_drift {
	struct pm_point lowest; /* of this slice, */
	struct pm_point before; /* and of the last */
	__u32 slice_start;
	__s32 gained; /* between the slices that told, */
	__u32 over;   /* in this time, */
	__u32 noise;  /* and how far they were off, beyond the usual */
	__s16 rate;
	__u16 margin; /* the drift is within this of `rate` */
	__u8 was_empty;
};

/* How far `to` is above the line through `from`. */
PM_INLINE __s32 pm_rise(struct pm_point from, struct pm_point to, __s32 slope)
{
	return (__s32)(to.offset - from.offset - (__u32)((__s64)slope * (__s32)(to.at - from.at) >> 20));
}

PM_INLINE __u32 pm_magnitude(__s32 value)
{
	return value < 0 ? -(__u32)value : (__u32)value;
}

/* No empty path rises faster than this, so what does is at least queued. */
PM_INLINE __s32 pm_steepest(const struct pm_drift *drift)
{
	return drift->rate + drift->margin;
}

PM_INLINE __u32 pm_slope_of(__u32 rise, __u32 time)
{
	return (__u32)(((__u64)rise << 20) / PM_MAX(time, 1U));
}

/* With this the rate says nothing. */
PM_INLINE __u32 pm_widest_margin(const struct pm_drift *drift)
{
	return PM_USUAL_DRIFT + pm_magnitude(drift->rate);
}

/* One pair of slices has nothing to be checked against, so the margin narrows from the second on. */
PM_INLINE void pm_learn_drift(struct pm_drift *drift, __u32 tick)
{
	const __u32 usual = PM_LEAST_NOISE + tick / 16;
	const __u32 off_by = pm_magnitude(pm_rise(drift->before, drift->lowest, drift->rate));
	const bool is_first = !drift->over;

	if (!is_first && off_by > usual)
		drift->noise += off_by - usual;
	if (drift->over > PM_DRIFT_MEMORY) {
		drift->gained >>= 1;
		drift->over /= 2;
		drift->noise /= 2;
	}
	drift->gained += (__s32)(drift->lowest.offset - drift->before.offset);
	drift->over += drift->lowest.at - drift->before.at;

	const __s32 speed = (__s32)PM_MIN(pm_slope_of(pm_magnitude(drift->gained), drift->over), (__u32)PM_MOST_DRIFT);
	const __u32 margin = pm_slope_of(drift->noise + usual, drift->over) + PM_LEAST_MARGIN;

	drift->rate = (__s16)(drift->gained < 0 ? -speed : speed);
	drift->margin = (__u16)PM_MIN(is_first ? -1U : margin, pm_widest_margin(drift));
}

/* Ends the slice, and starts the next with `point`. `is_empty` says that the queue was, at the slice's lowest. */
PM_INLINE void pm_end_slice(struct pm_drift *drift, struct pm_point point, bool is_empty, __u32 tick)
{
	const bool is_drift = pm_rise(drift->before, drift->lowest, PM_MOST_DRIFT) <= (__s32)tick &&
			      pm_rise(drift->before, drift->lowest, -PM_MOST_DRIFT) >= -(__s32)tick;

	if (is_empty && drift->was_empty && is_drift)
		pm_learn_drift(drift, tick);
	else
		drift->margin = (__u16)PM_MIN(drift->margin + (point.at - drift->slice_start) / PM_SLICE,
					      pm_widest_margin(drift));
	drift->was_empty = is_empty;
	drift->before = drift->lowest;
	drift->lowest = point;
	drift->slice_start = point.at;
}
