/* Tells the DMTM samples from which a path would learn nothing. At a steady price, that is nearly all of them. */
#pragma once

#include "path.h"

PM_INLINE bool pm_trust_is_settled(const struct pm_trust *trust, bool marked)
{
	const bool run_is_full = trust->run == PM_LONGEST_RUN && marked == trust->marked;

	/* A run that has begun must see the mark that ends it. */
	if (trust->grace || (trust->run > 1 && !run_is_full))
		return false;
	return trust->score == PM_MOST_TRUST || (run_is_full && trust->verdict == PM_UNPROVEN && trust->score >= 0);
}

PM_INLINE bool pm_price_is_still(const struct pm_threshold_estimator *e)
{
	return !e->surprise && e->votes <= PM_VOTES_START && e->before_jump.high < 0;
}

/* Whether other marks of this epoch have said as much. */
PM_INLINE bool pm_is_proven(const struct pm_threshold_estimator *e, __u32 threshold, bool marked)
{
	const __u32 level = threshold + marked;
	const __s32 limit = (__s32)(level << PM_FINE_SHIFT);

	if (!(e->evidence[0].probed >> (threshold >> 12) & 1))
		return false;
	return marked ? limit <= e->still.low && level <= e->evidence[0].at_least
		      : limit >= e->still.high && PM_FULL_SCALE - level <= e->evidence[0].below_full_by;
}

/* The first sample of a tick never is, since it keeps the path's time. */
PM_INLINE bool pm_is_foreseen(const struct pm_path *path, const struct pm_estimation *estimation,
			      const struct pm_sample *sample, __u32 now)
{
	if (estimation->wire.rule != PM_RULE_DMTM || path->last_sample != now)
		return false;
	if (!pm_tells_price(estimation, sample))
		return true;
	return pm_is_answer(sample) && !sample->retracts && pm_trust_is_settled(&path->trust, sample->marked) &&
	       pm_price_is_still(&path->threshold) && pm_is_proven(&path->threshold, sample->threshold, sample->marked);
}
