/*
 * From the price that a connection hears to its pace and its window. docs/control-design.md explains the design.
 * Times are in microseconds, and rates in bytes a second.
 */
#pragma once

#include "../hash.h"
#include "../steering.h"
#include "../steering_constants.h"

#define PM_EVERY_MILLISECOND 3000000U /* the rate at which two segments leave that often */
#define PM_FINE 12		      /* further bits, where steps are small */

struct pm_pace {
	__u32 price; /* as in the option; 0 if there is none */
	__u32 kind;
	__u32 weight;
	__u32 settled;	   /* the price, smoothed, with PM_FINE more bits; 0 before the first */
	__u32 rtt;	   /* falls at once, and rises slowly */
	__u32 most_weight; /* with PM_FINE more bits; 0 if none has been shed */
	__u32 updated_at;
};

/* What TCP knows at an ACK. */
struct pm_ack {
	__u32 now;
	__u32 rtt; /* 0 if it gives none */
	__u32 smoothed_rtt;
	__u32 segments;
	__u32 in_flight;
	__u32 segment_bytes;
};

/* What follows from that. */
struct pm_path_state {
	__u32 now;
	__u32 least_rtt;
	__u32 rtt;
	__u32 queue; /* how far the last few round trips were above the least */
	__u32 jitter;
	bool is_queued;
	bool is_paced; /* the price holds it back, and not the window or the application */
};

/* Moves a value towards a goal, with this time constant. */
PM_INLINE __u32 pm_approach(__u32 value, __u32 goal, __u32 passed, __u32 time)
{
	const __u32 step = (__u32)((__u64)pm_distance(value, goal) * passed / ((__u64)time + passed + 1));

	return goal > value ? value + step : value - step;
}

/* The share of a change of price that acts at once, in units of 1/65536. The law for sums is slow enough as it is. */
PM_INLINE __u64 pm_prompt_share(const struct pm_pace *pace, __u32 least_rtt)
{
	return pace->kind == PM_PRICE_SUM ? 65536 : 65536ULL * PM_HALF_GAIN_RTT / (PM_HALF_GAIN_RTT + (__u64)least_rtt);
}

PM_INLINE void pm_update_pace(struct pm_pace *pace, const struct pm_path_state *path)
{
	const __u32 passed = path->now - pace->updated_at;

	if (passed < 1000 && pace->settled)
		return;

	const __u64 share = PM_MAX(pm_prompt_share(pace, path->least_rtt), 4096U);
	const __u32 price = pace->price << PM_FINE;
	__u32 time = (__u32)(((__u64)PM_SETTLING_TIME << 32) / (share * share));

	/*
	 * Only a flow that the price holds back is part of the loop that could swing. It hurries only to drain a queue,
	 * and then not much: what it settles too high comes back later as an overload, and so as the next queue.
	 */
	if (!path->is_paced)
		time = PM_MIN(time, path->least_rtt / 2);
	else if (path->is_queued && price > pace->settled)
		time = PM_MIN(time, PM_SETTLING_TRIPS * path->least_rtt);
	pace->settled = pace->settled && price ? pm_approach(pace->settled, price, passed, time) : price;
	pace->rtt = pace->rtt && path->rtt > pace->rtt ? pm_approach(pace->rtt, path->rtt, passed, PM_RTT_RISE_TIME)
						       : path->rtt;
	if (pace->most_weight && !path->is_queued) {
		pace->most_weight += (__u32)((__u64)pace->most_weight * PM_MIN(passed, 1000000U) / PM_WEIGHT_RISE_TIME);
		if (pace->most_weight >> PM_FINE >= pace->weight)
			pace->most_weight = 0;
	}
	pace->updated_at = path->now;
}

/* For a loss behind a standing queue. The link may be holding its price at a fair share's, and that is for weight 1. */
PM_INLINE void pm_shed_weight(struct pm_pace *pace)
{
	if (pace->weight > PM_WEIGHT_ONE)
		pace->most_weight = PM_WEIGHT_ONE << PM_FINE;
}

PM_INLINE __u32 pm_allowed_rate(const struct pm_pace *pace, __u32 least_rtt)
{
	const __u64 share = pm_prompt_share(pace, least_rtt);
	const __u64 price = (pace->price * share + ((pace->settled * (65536 - share)) >> PM_FINE) + 32768) >> 16;

	return pm_rate_for(pace->kind, pace->price ? (__u32)price : 0,
			   pace->most_weight ? PM_MIN(pace->most_weight >> PM_FINE, pace->weight) : pace->weight);
}

/*
 * A price takes many probes to hear exactly, and a queue shows at once. So a queue takes a little off the rate.
 */
PM_INLINE __u32 pm_yielding(__u32 rate, const struct pm_path_state *path, __u32 most_percent)
{
	const __u64 cut = (__u64)rate * (PM_MAX(path->queue, 500U) - 500) / (2ULL * path->least_rtt + 10000);

	return rate == PM_UNLIMITED ? rate : rate - (__u32)PM_MIN(cut, (__u64)rate * most_percent / 100);
}

/*
 * On a short path the kernel sends bursts of up to half the window, however slow the pace. A window just above what
 * the rate needs keeps them small, which the queue and the receiver's probes both need. It also stops the flow when
 * the link slows down, before any price can.
 */
PM_INLINE __u32 pm_window_for(const struct pm_pace *pace, __u64 rate, __u32 segment_bytes)
{
	const __u64 in_flight = rate * (pace->rtt + 1000) / 1000000;

	return (__u32)PM_MIN(PM_MAX(in_flight * PM_WINDOW_PERCENT / 100 / PM_MAX(segment_bytes, 1U) + 2, 3U),
			     0x7fffffffU);
}

/*
 * Below a packet each millisecond, an even pace can fall in step with the clock that gives the probe ids, and then
 * never asks about some prices. So the pace wavers by up to an eighth, anew every 4 ms.
 */
PM_INLINE __u32 pm_wavering(__u32 rate, __u32 now)
{
	const __u32 noise = pm_scramble((now >> 12) * 0x9e3779b1U) >> 24;

	return rate < PM_EVERY_MILLISECOND ? rate - rate / 8 + rate * noise / 1020 : rate;
}
