/* Two DMTM estimates compete: one wins a vote when a mark fits it and clearly misses the other. */
#pragma once

#include "sample.h"
#include "threshold.h"

#define PM_CLEAR_MISS (PM_FINE_ONE / 128)
#define PM_VOTE 256 /* and each mark takes 1 off, so that old votes fade */

/* The votes for `challenger`, from 0 to `most`. One for `holder` counts twice, so that chance does not add up. */
PM_INLINE __s16 pm_vote(__s32 votes, const struct pm_interval *challenger, const struct pm_interval *holder,
			const struct pm_sample *sample, __s32 most)
{
	const __s32 challenger_miss = pm_miss(challenger, sample->threshold, sample->marked);
	const __s32 holder_miss = pm_miss(holder, sample->threshold, sample->marked);

	if (PM_UNLIKELY(holder_miss > PM_CLEAR_MISS) && challenger_miss <= 0)
		votes += PM_VOTE + 1;
	if (PM_UNLIKELY(challenger_miss > PM_CLEAR_MISS) && holder_miss <= 0)
		votes -= 2 * PM_VOTE;
	return (__s16)PM_MIN(PM_MAX(votes - 1, 0), most);
}
