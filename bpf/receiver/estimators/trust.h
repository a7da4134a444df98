/*
 * Whether the tracker foretells the marks, and so knows the present price. docs/accuracy.md explains the design.
 *
 * The score is a log likelihood ratio against marks that have nothing to do with their thresholds. A mark that fits
 * the interval which the price is in gains as much as that was unlikely by chance, and one that contradicts it loses.
 * Only marks move the score, never time.
 */
#pragma once

#include "tracker.h"

#define PM_NAT 256		     /* the score for odds of e to 1 */
#define PM_EARNED_AT (8 * PM_NAT)    /* chance gets here about once in 3,000 paths */
#define PM_DOUBTED_AT (-16 * PM_NAT) /* and no lower */
#define PM_MOST_TRUST (40 * PM_NAT)  /* outlasts a few large steps in a row */
#define PM_LOSS_AT_FULL_SCALE 24     /* nats */
#define PM_LARGE_MISS_LOSS (2 * PM_NAT)
#define PM_CALM_GAIN (PM_NAT / 32) /* near 0 and 1 marks prove little, and rare spikes must not add up to doubt */

/* A run of equal marks is as long whatever the table, so it needs no trust: n of them put the price within
 * PM_RUN_ODDS / n of 0 or 1, and are wrong once in e^PM_RUN_ODDS. */
#define PM_RUN_ODDS 7U
#define PM_LONG_RUN 40U
#define PM_LONGEST_RUN 8192U
#define PM_GRACE 8

enum pm_verdict { PM_UNPROVEN, PM_EARNED, PM_DOUBTED };

struct pm_trust {
	__s16 score;
	__u16 run;    /* independent marks in a row that were the same, */
	__u8 marked;  /* and which */
	__u8 verdict; /* enum pm_verdict */
	__u8 grace;   /* marks for which the estimate may still be catching up with the end of a long run */
};

/* Whether the run alone gives the price. Doubt takes twice as many marks to overcome. */
PM_INLINE bool pm_is_uniform(const struct pm_trust *trust)
{
	return trust->run >= (trust->verdict == PM_DOUBTED ? 2 * PM_LONG_RUN : PM_LONG_RUN);
}

/* How far from its end of the scale the run allows the price to be, as a level. */
PM_INLINE __u32 pm_run_reach(const struct pm_trust *trust)
{
	return trust->run > PM_RUN_ODDS ? PM_RUN_ODDS * PM_FULL_SCALE / trust->run : PM_FULL_SCALE;
}

/* The furthest threshold whose mark the run foretells. */
PM_INLINE __u32 pm_run_threshold(const struct pm_trust *trust)
{
	return trust->marked ? PM_FULL_SCALE - pm_run_reach(trust) : pm_run_reach(trust);
}

PM_INLINE void pm_extend_run(struct pm_trust *trust, __u32 threshold, bool marked, bool independent)
{
	/* Near 0 or 1, trust is slow to come. Until it has, an odd mark that the run allows for only doubles its reach.
	 */
	if (PM_UNLIKELY(marked != trust->marked && trust->verdict == PM_UNPROVEN) && independent &&
	    pm_is_uniform(trust) && (threshold < pm_run_threshold(trust)) == marked) {
		trust->run /= 2;
		return;
	}
	if (marked != trust->marked)
		trust->run = 0;
	trust->marked = marked;
	trust->run = (__u16)PM_MIN(trust->run + (__u32)independent, PM_LONGEST_RUN);
}

/* A chance mark fits with probability x. The gain is 2 (1 - x) / (1 + x), which is never more than ln(1 / x). */
PM_INLINE __s32 pm_gain_for_fit(const struct pm_interval *expected, bool marked)
{
	const __u32 chance = (__u32)(marked ? expected->high : PM_FINE_ONE - expected->low) >> PM_FINE_SHIFT;

	return (__s32)(2 * PM_NAT * (PM_FULL_SCALE - chance) / (PM_FULL_SCALE + chance));
}

/* Call before the mark changes `expected`, or the run. */
PM_INLINE void pm_judge_mark(struct pm_trust *trust, const struct pm_interval *expected, __u32 threshold, bool marked)
{
	const __s32 miss = pm_miss(expected, threshold, marked);
	__s32 score = trust->score;

	if (miss <= 0) {
		score += pm_gain_for_fit(expected, marked);
		if (score < 0 || trust->verdict == PM_EARNED)
			score += PM_CALM_GAIN;
	} else if (marked != trust->marked && pm_is_uniform(trust)) { /* that the price moves is no surprise */
		trust->grace = PM_GRACE;
	} else {
		score -= (miss >> PM_FINE_SHIFT) * PM_LOSS_AT_FULL_SCALE * PM_NAT >> 16;
		score -= miss > PM_FINE_ONE / 8 ? PM_LARGE_MISS_LOSS : 0;
		if (trust->grace && trust->score >= 0)
			score = PM_MAX(score, 0);
	}
	trust->grace = (__u8)PM_MAX(trust->grace - 1, 0);
	if (score >= PM_EARNED_AT)
		trust->verdict = PM_EARNED;
	else if (score <= PM_DOUBTED_AT)
		trust->verdict = PM_DOUBTED;
	else if (score < 0 && trust->verdict == PM_EARNED)
		trust->verdict = PM_UNPROVEN;
	trust->score = (__s16)PM_MIN(PM_MAX(score, PM_DOUBTED_AT), PM_MOST_TRUST);
}

/* After a silence the verdict stands, but one large contradiction ends a good one. */
PM_INLINE void pm_trust_afresh(struct pm_trust *trust)
{
	trust->score = (__s16)PM_MIN(trust->score, PM_EARNED_AT);
	trust->run = 0;
}
