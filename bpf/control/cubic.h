/*
 * CUBIC's window, as RFC 9438 gives it, with the end of slow start when the round trip rises. It is here because the
 * kernel lends its own to BPF only on some versions and processors, and not from a module.
 * Windows are in segments, and times in microseconds, which wrap.
 */
#pragma once

#include "../types.h"

#define PM_SEGMENT 1024U      /* fractions of a segment are in these units, and so are the next two */
#define PM_CUBIC_KEEPS 717U   /* beta, 0.7 */
#define PM_RENO_GAIN 542U     /* 3 (1 - beta) / (1 + beta) */
#define PM_CUBE_UNIT 2441406U /* C = 0.4: milliseconds cubed for each fraction of a segment */
#define PM_LONGEST_EPOCH 1000000000U
#define PM_NO_SSTHRESH 0x7fffffffU
#define PM_ROUND_SAMPLES 8U

struct pm_cwnd {
	__u32 size;
	__u32 threshold; /* of slow start */
};

struct pm_cubic {
	__u32 peak;	  /* where the last loss left its curve to aim; 0 before the first */
	__u32 plateau;	  /* of this epoch's curve; 0 between epochs */
	__u32 to_plateau; /* K, in milliseconds */
	__u32 age;	  /* of the epoch, counting only the time for which the window was in use */
	__u32 seen_at;
	__u32 prior;  /* the window at the last loss; 0 before the first */
	__u64 reno;   /* the window that Reno would have, in units of 2^-20 */
	__u64 credit; /* growth that has not yet come to a segment, likewise */
	__u32 round_start;
	__u32 round_rtt; /* the least of this round */
	__u32 round_samples;
};

/* For values below 2^60. It has no branch, since the verifier would follow each. */
PM_INLINE __u32 pm_cube_root(__u64 value)
{
	__u64 root = 0;

	for (int bit = 19; bit >= 0; bit--) {
		const __u64 next = root | 1ULL << bit;
		__u64 fits = next * next * next - value - 1;

		PM_OPAQUE(fits);
		root |= fits >> 63 << bit;
	}
	return (__u32)root;
}

/* The round trip at which slow start ends (RFC 9406). */
PM_INLINE __u32 pm_end_of_start(__u32 least_rtt)
{
	return least_rtt + PM_MIN(PM_MAX(least_rtt / 8, 4000U), 16000U);
}

/* Ends slow start at a queue. Without a pace, its own bursts make short ones, so only the first ACKs of a round tell.
 */
PM_INLINE void pm_cubic_watch_start(struct pm_cubic *cubic, struct pm_cwnd *window, __u32 rtt, __u32 least_rtt,
				    bool is_paced, __u32 now)
{
	/* Once there is a threshold, slow start only returns to it, after a loss or a pause (RFC 9406, 4.3). */
	if (window->threshold != PM_NO_SSTHRESH || window->size < 16)
		return;
	if (!cubic->round_samples ||
	    (cubic->round_samples >= PM_ROUND_SAMPLES && (is_paced || now - cubic->round_start > rtt / 2))) {
		cubic->round_start = now;
		cubic->round_rtt = rtt;
		cubic->round_samples = 0;
	}
	cubic->round_rtt = PM_MIN(cubic->round_rtt, rtt);
	if (++cubic->round_samples >= PM_ROUND_SAMPLES && cubic->round_rtt > pm_end_of_start(least_rtt))
		window->threshold = window->size;
}

PM_INLINE void pm_start_epoch(struct pm_cubic *cubic, __u32 size)
{
	cubic->plateau = PM_MAX(cubic->peak, size);
	cubic->to_plateau = pm_cube_root((__u64)PM_MIN(cubic->plateau - size, 1U << 24) * PM_SEGMENT * PM_CUBE_UNIT);
	cubic->age = 0;
	cubic->reno = (__u64)size << 20;
}

/* Where the window should be a round trip from now, in fractions. */
PM_INLINE __u64 pm_cubic_target(const struct pm_cubic *cubic, __u64 size, __u32 rtt)
{
	const __u32 time = (cubic->age + rtt) / 1000;
	const __u64 away = pm_distance(time, cubic->to_plateau);
	const __u64 change = away * away * away / PM_CUBE_UNIT;
	const __u64 plateau = (__u64)cubic->plateau * PM_SEGMENT;
	const __u64 curve = time > cubic->to_plateau ? plateau + change : plateau - PM_MIN(change, plateau);
	/* Until a loss shows where the limit is, it grows by a twentieth at least, as Linux's does. */
	const __u64 least = size * (cubic->peak ? PM_SEGMENT : PM_SEGMENT * 21 / 20);

	return PM_MIN(PM_MAX(PM_MAX(curve, cubic->reno >> 10), least), size * PM_SEGMENT * 3 / 2);
}

/* For an ACK of so many segments. A window that is not in use does not grow. */
PM_INLINE void pm_cubic_grow(struct pm_cubic *cubic, struct pm_cwnd *window, __u32 acked, bool is_in_use, __u32 rtt,
			     __u32 now)
{
	/* A longer gap between ACKs than any round trip is a pause. */
	const __u32 passed = PM_MIN(now - cubic->seen_at, rtt + 100000U);

	cubic->seen_at = now;
	if (!is_in_use || !window->size)
		return;
	if (window->size < window->threshold) {
		window->size = PM_MIN(window->size + acked, window->threshold);
		cubic->plateau = 0;
		return;
	}
	if (!cubic->plateau)
		pm_start_epoch(cubic, window->size);
	else
		cubic->age = PM_MIN(cubic->age + passed, PM_LONGEST_EPOCH);

	const __u64 size = window->size;
	/* Once it is back where it lost, it need no longer make up for backing off less than Reno (4.3). */
	const __u64 gain = cubic->reno >> 20 < cubic->prior ? PM_RENO_GAIN : PM_SEGMENT;

	cubic->reno += acked * gain * PM_SEGMENT / size;
	cubic->credit += (pm_cubic_target(cubic, size, rtt) - size * PM_SEGMENT) * PM_SEGMENT * acked / size;
	window->size += (__u32)(cubic->credit >> 20);
	cubic->credit &= (1U << 20) - 1;
}

/* For a loss or CE. Returns the new threshold. */
PM_INLINE __u32 pm_cubic_back_off(struct pm_cubic *cubic, __u64 size)
{
	/* A loss below the last peak means a new flow, which needs room. The plateau itself starts a segment short. */
	cubic->peak = (__u32)(size + 1 < cubic->peak ? size * (PM_SEGMENT + PM_CUBIC_KEEPS) / (2 * PM_SEGMENT) : size);
	cubic->plateau = 0;
	cubic->prior = (__u32)size;
	return (__u32)PM_MAX(size * PM_CUBIC_KEEPS / PM_SEGMENT, 2U);
}

/* After a loss, has the curve aim higher than its peak. Each new curve starts from the window as it then is. */
PM_INLINE void pm_cubic_aim(struct pm_cubic *cubic, __u32 size)
{
	if (!cubic->peak || size <= cubic->peak + cubic->peak / 8)
		return;
	cubic->peak = size;
	cubic->plateau = 0;
}

/* For a timeout. */
PM_INLINE void pm_cubic_forget(struct pm_cubic *cubic)
{
	cubic->peak = 0;
	cubic->plateau = 0;
	cubic->round_samples = 0;
}
