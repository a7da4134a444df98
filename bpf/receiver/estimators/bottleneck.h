/*
 * Proves the id of a path's dearest link. docs/signals.md explains the design.
 *  1. A packet asks half of all ids about a threshold. If that is below the path's price and the packet comes
 *     unmarked, the dearest link is in the other half. Such a finding is one equation, and 16 give the id.
 *  2. The price may just have fallen, so a finding waits until a later mark shows that it had not.
 *  3. One that contradicts the others means that another link is the dearest now, and all start afresh.
 *  4. A mark near the path's price, from a half that the proven id is not in, shows a rival that is about as dear.
 */
#pragma once

#include "equations.h"
#include "sample.h"
#include "trust.h"

#define PM_CALM_LEVEL (PM_FULL_SCALE >> 6) /* no question about an id asks for less */
#define PM_DELAYS_IN_BLOCK 24
#define PM_MOST_WAITING 8U

/* The score for a rival. A finding that is close to the price, and agrees with the id, takes 1 off. */
#define PM_RIVALS_MARK 4U
#define PM_RIVALS_FINDING 3U
#define PM_MOST_RIVALRY 16U

struct pm_bottleneck {
	struct pm_equations known;
	__u32 last_finding; /* a tick */
	__u64 waiting;	    /* step 2's findings: the pm_asking.links of each, a byte apiece */
	__u16 waiting_for;  /* the highest of their thresholds */
	__u8 waiting_count;
	__u8 waiting_close; /* a bit for each whose threshold was close to the price */
	__u8 rivalry;
	__u8 stalled; /* close findings in a row that left the id open, as they do between equal links */
	__u16 delays;
	/* How far a moving price has lately reached, in this block of answers about the delay and the one before. */
	__u16 highest_marked[2];
	__u16 lowest_unmarked_below_top[2];
};

/* Steps 1 and 3. Returns false after a contradiction. */
PM_CALLED int pm_add_finding(struct pm_bottleneck *b, __u32 links, __u32 is_close)
{
	if (!b)
		return false;

	const __u32 rest = pm_add_equation(&b->known, pm_equation_of(links, false));

	if (rest == PM_CONTRADICTION)
		b->rivalry = (__u8)PM_MIN(b->rivalry + PM_RIVALS_FINDING, PM_MOST_RIVALRY);
	else if (is_close && b->rivalry)
		b->rivalry--;
	b->stalled = (__u8)(rest || b->known.rank == PM_LINK_ID_BITS ? 0 : PM_MIN(b->stalled + is_close, 0xffU));
	return rest != PM_CONTRADICTION;
}

/* Step 2, for any answer that was about the delay of all links, or was marked. */
PM_INLINE void pm_settle_findings(struct pm_bottleneck *b, const struct pm_sample *sample, __u32 now)
{
	const __u32 count = b->waiting_count;

	if (!count || sample->marked != (sample->threshold >= b->waiting_for))
		return;
	b->waiting_count = 0;
	b->waiting_for = 0;
	if (!sample->marked)
		return;
	for (__u32 i = 0; i < PM_MOST_WAITING && i < count; i++)
		if (!pm_add_finding(b, (__u32)(b->waiting >> 8 * i) & 0xffU, b->waiting_close >> i & 1U))
			break;
	b->last_finding = now;
}

PM_INLINE void pm_follow_delay(struct pm_bottleneck *b, const struct pm_sample *sample, __u32 now)
{
	if (sample->marked)
		b->highest_marked[0] = (__u16)PM_MAX(b->highest_marked[0], sample->threshold);
	else
		b->lowest_unmarked_below_top[0] =
			(__u16)PM_MAX(b->lowest_unmarked_below_top[0], 0xffffU - sample->threshold);
	if (++b->delays % PM_DELAYS_IN_BLOCK == 0) {
		b->highest_marked[1] = b->highest_marked[0];
		b->lowest_unmarked_below_top[1] = b->lowest_unmarked_below_top[0];
		b->highest_marked[0] = b->lowest_unmarked_below_top[0] = 0;
	}
	pm_settle_findings(b, sample, now);
}

/* For an answer about half of the ids. `price` is the interval that the path's delay is in. */
PM_INLINE void pm_add_id_answer(struct pm_bottleneck *b, const struct pm_interval *price,
				const struct pm_sample *sample, __u32 now)
{
	const __u32 dip = 0xffffU - PM_MAX(b->lowest_unmarked_below_top[0], b->lowest_unmarked_below_top[1]);
	const __u32 crest = PM_MAX(b->highest_marked[0], b->highest_marked[1]);
	const __u32 low = PM_MIN((__u32)price->low >> PM_FINE_SHIFT, dip);
	const __u32 high = PM_MAX((__u32)price->high >> PM_FINE_SHIFT, crest);
	const __u32 threshold = sample->threshold;

	if (high < PM_CALM_LEVEL) {
		__builtin_memset(&b->known, 0, sizeof(b->known));
		b->rivalry = b->stalled = 0;
	} else if (sample->marked) {
		pm_settle_findings(b, sample, now);
		if (threshold >= (low + high) * 2 / 5 && /* 80% of the middle */
		    pm_reduce(&b->known, pm_equation_of(sample->links, true)) == PM_CONTRADICTION)
			b->rivalry = (__u8)PM_MIN(b->rivalry + PM_RIVALS_MARK, PM_MOST_RIVALRY);
	} else if (threshold < low - low / 8 && b->waiting_count < PM_MOST_WAITING) {
		b->waiting = b->waiting << 8 | sample->links;
		b->waiting_close = (__u8)(b->waiting_close << 1 | (threshold >= low * 3 / 5));
		b->waiting_for = (__u16)PM_MAX(b->waiting_for, threshold);
		b->waiting_count++;
	}
}
