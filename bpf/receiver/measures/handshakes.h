/*
 * Round trips, from a SYN to its answer. Kernels answer at once, so no application's time is in them. A SYN may have
 * arrived here, and then its answer is the bare ACK; or it may have left, and then it is the SYN-ACK.
 * Both tables are caches: what is pushed out costs a measurement, and makes none wrong.
 */
#pragma once

#include "../../hash.h"
#include "one_way.h"

#define PM_HANDSHAKE_BITS 14
#define PM_LONGEST_TRIP 900000U /* a SYN that is lost is sent again after a second */

struct pm_opening {
	__u32 first_byte; /* the sequence number after the SYN's */
	__u32 at;
};

/* It outlives a path, and is for one pair of hosts and one TTL, even where paths are grouped. */
struct pm_least_trip {
	__u32 owner;
	__u32 period_start; /* a tick */
	__u32 least[2];	    /* of this period and the last */
};

struct pm_handshakes {
	struct pm_opening openings[1 << PM_HANDSHAKE_BITS];
	struct pm_least_trip trips[1 << PM_HANDSHAKE_BITS];
};

PM_INLINE struct pm_opening *pm_opening_for(struct pm_handshakes *handshakes, __u32 first_byte)
{
	return &handshakes->openings[pm_mix(0, first_byte) >> (64 - PM_HANDSHAKE_BITS)];
}

/* A SYN that is seen again keeps its first time. */
PM_INLINE void pm_note_opening(struct pm_handshakes *handshakes, __u32 sequence, __u32 at)
{
	struct pm_opening *opening = pm_opening_for(handshakes, sequence + 1);

	if (opening->first_byte == sequence + 1)
		return;
	opening->at = at;
	opening->first_byte = sequence + 1;
}

/* PM_LONGEST_DELAY if it is not known. */
PM_INLINE __u32 pm_time_handshake(struct pm_handshakes *handshakes, __u32 first_byte, __u32 at)
{
	const struct pm_opening *opening = pm_opening_for(handshakes, first_byte);
	const __u32 trip = at - opening->at;

	return opening->first_byte == first_byte && trip < PM_LONGEST_TRIP ? trip : PM_LONGEST_DELAY;
}

/* Returns the least of the owner's earlier round trips, or PM_LONGEST_DELAY. `period` and `now` are in ticks. */
PM_INLINE __u32 pm_note_trip(struct pm_handshakes *handshakes, __u64 owner, __u32 trip, __u32 period, __u32 now)
{
	struct pm_least_trip *known = &handshakes->trips[owner >> (64 - PM_HANDSHAKE_BITS)];
	const __u32 tag = (__u32)(owner >> 16) | 1;

	if (known->owner != tag || now - known->period_start >= 2 * period) {
		known->owner = tag;
		known->period_start = now;
		known->least[0] = known->least[1] = PM_LONGEST_DELAY;
	} else if (now - known->period_start >= period) {
		known->period_start += period;
		known->least[1] = known->least[0];
		known->least[0] = PM_LONGEST_DELAY;
	}

	const __u32 least = PM_MIN(known->least[0], known->least[1]);

	known->least[0] = PM_MIN(known->least[0], trip);
	return least;
}
