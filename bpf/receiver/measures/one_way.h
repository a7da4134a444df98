/*
 * One connection's queue delay, one way. Arrival less TSval, the offset, is that delay plus a constant that drifts.
 *  1. The length of the sender's tick is found from the first second or so.
 *  2. The floor is the lowest offset of the last 4 to 8 minutes, carried forward at the steepest drift there may be.
 *  3. A packet's delay is its height above the floor, and so never more than the truth.
 *  4. Its doubt is how much more the truth may be: the queue that the floor itself may hide, and the drift's margin.
 */
#pragma once

#include "drift.h"

#define PM_FLOOR_PERIOD 240000000U /* a route that gets longer passes for a queue for at most two of these */
#define PM_LONGEST_DELAY 10000000U /* beyond this the sender's clock has jumped. It also stands for any doubt */
#define PM_NEARLY_EMPTY 2000U
#define PM_TICK_FROM 1000000U /* the tick is looked for from this age of a connection to PM_LONGEST_DELAY */

struct pm_delay {
	__s32 delay; /* a little below 0 at times, so that means are right */
	__u32 doubt;
};

struct pm_one_way {
	__u32 tick; /* 0 until it is known. The floor then has a TSval for its offset */
	struct pm_point floor;
	struct pm_point next; /* the lowest of this period */
	__u32 period_start;
	__u32 hidden; /* the most queue that the floor's own packet may have met */
	__u32 fallen; /* in this slice, by more than drift explains */
	struct pm_drift drift;
};

/* No packet has met more queue than its whole round trip. */
PM_INLINE void pm_start_one_way(struct pm_one_way *way, __u32 tsval, __u32 at, __u32 round_trip)
{
	__builtin_memset(way, 0, sizeof(*way));
	way->floor.at = at;
	way->floor.offset = tsval;
	way->hidden = round_trip;
	way->drift.margin = PM_USUAL_DRIFT;
}

PM_INLINE __u32 pm_tick_if_near(__u32 tick, __u32 ticks, __u32 time)
{
	return 8ULL * ticks * tick > 7ULL * time && 8ULL * ticks * tick < 9ULL * time ? tick : 0;
}

/* A queue that grows meanwhile makes a tick seem longer, so only lengths that are far apart can be told. */
PM_INLINE void pm_find_tick(struct pm_one_way *way, __u32 tsval, __u32 at)
{
	const __u32 time = at - way->floor.at;
	const __u32 ticks = tsval - way->floor.offset;

	if (time < PM_TICK_FROM)
		return;
	way->tick = pm_tick_if_near(1, ticks, time) | pm_tick_if_near(1000, ticks, time) |
		    pm_tick_if_near(4000, ticks, time) | pm_tick_if_near(10000, ticks, time);
	if (way->tick) {
		way->floor.offset = way->floor.at - way->floor.offset * way->tick;
		way->next = way->drift.lowest = way->floor;
		way->period_start = way->drift.slice_start = way->floor.at;
	} else if (time > PM_LONGEST_DELAY) {
		pm_start_one_way(way, tsval, at, PM_LONGEST_DELAY);
	}
}

/*
 * A floor that was not touched for a while may have crept up into a standing queue. One that falls shows that it hid
 * as much, or that the tick is shorter than it seemed.
 */
PM_INLINE void pm_move_floor(struct pm_one_way *way, struct pm_point to)
{
	const __s32 most = pm_rise(way->floor, to, way->drift.rate - way->drift.margin);

	if (most < 0)
		way->fallen = PM_MIN(way->fallen + pm_magnitude(most), PM_LONGEST_DELAY);
	else if (to.at - way->floor.at > 2 * PM_SLICE)
		way->hidden = PM_MIN(way->hidden + (__u32)most, PM_LONGEST_DELAY);
	if (way->fallen > way->hidden + way->tick)
		way->hidden = way->fallen - way->tick;
	way->floor = to;
}

/* Returns whether there is a delay. */
PM_CALLED int pm_measure_one_way(struct pm_one_way *way, __u32 tsval, __u32 at, struct pm_delay *result)
{
	if (!way || !result)
		return 0;
	if (PM_UNLIKELY(!way->tick))
		pm_find_tick(way, tsval, at);
	if (!way->tick)
		return 0;

	struct pm_drift *drift = &way->drift;
	const struct pm_point point = { at, at - tsval * way->tick };

	if (PM_UNLIKELY(at - way->floor.at > 4 * PM_FLOOR_PERIOD ||
			pm_magnitude(pm_rise(way->floor, point, 0)) > PM_LONGEST_DELAY)) {
		pm_start_one_way(way, tsval, at, PM_LONGEST_DELAY);
		return 0;
	}
	if (PM_UNLIKELY(at - drift->slice_start >= PM_SLICE)) {
		const __s32 least = pm_rise(way->floor, drift->lowest, pm_steepest(drift));

		pm_end_slice(drift, point, least <= (__s32)(PM_NEARLY_EMPTY + way->tick), way->tick);
		way->fallen = 0;
	}
	if (pm_rise(drift->lowest, point, drift->rate) <= 0)
		drift->lowest = point;
	if (pm_rise(way->next, point, pm_steepest(drift)) <= 0)
		way->next = point;
	if (PM_UNLIKELY(at - way->period_start >= PM_FLOOR_PERIOD)) {
		pm_move_floor(way, way->next);
		way->next = point;
		way->period_start = at;
	}
	if (pm_rise(way->floor, point, pm_steepest(drift)) <= 0)
		pm_move_floor(way, point);
	result->delay = pm_rise(way->floor, point, pm_steepest(drift));
	result->doubt = way->hidden + (__u32)(2ULL * drift->margin * (at - way->floor.at) >> 20);
	return 1;
}
