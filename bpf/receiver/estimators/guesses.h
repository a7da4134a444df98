/*
 * Guesses which packets are first segments, where cuts.h cannot be sure, and tests those guesses. Sure ones alone are
 * mostly changes of mark, which say nothing of a calm spell.
 *  1. A guess is at a multiple of the period: the greatest common divisor of the distances between sure ones.
 *  2. A right guess has a mark that fits its question, and a copy has one only by chance. The self-check's questions
 *     tell at once. Without them, the thresholds of a run of marks must be below those of the unmarked run beside it,
 *     and that holds however the price moves over longer times.
 */
#pragma once

#include "sample.h"

#define PM_LONGEST_BURST 64U /* segments in one GSO packet */

/* A test that passes scores 1. */
#define PM_GUESSES_HOLD 16 /* from here until the score is below 0 */
#define PM_GUESSES_MOST 24
#define PM_GUESSES_LEAST (-512) /* outlasts the single packets that a sender of large ones sends after a loss */
#define PM_WRONG_GUESS 8
#define PM_SHORT_RUN 16U		  /* the price is taken to move within this many guesses */
#define PM_RUN_SLACK (PM_FULL_SCALE >> 3) /* by no more than this */

/* A long run is either a step in the price, or the first burst of a flow that had none. This many packets tell. */
#define PM_UNCONFIRMED_FOR (40 * PM_LONGEST_BURST)

struct pm_run {
	__u16 first;	/* thresholds: of its first packet, */
	__u16 furthest; /* and the one nearest to the other mark */
	__u16 length;
};

struct pm_guesses {
	__u32 position; /* packets since the last sure one */
	__u16 period;	/* 0 if not known */
	__s16 score;
	__u16 unconfirmed;     /* packets since a short run ended under guesses that held, up to PM_UNCONFIRMED_FOR */
	struct pm_run runs[2]; /* the last unmarked one, and the last marked one */
	__u8 marked;	       /* which goes on */
	__u8 hold;
	__u16 usual_run; /* the mean of the shorter of two runs, in eighths of a packet: a little over one burst */
};

PM_INLINE void pm_score_guesses(struct pm_guesses *guesses, bool are_right)
{
	const int score = guesses->score + (are_right ? 1 : -PM_WRONG_GUESS);

	guesses->score = (__s16)PM_MIN(PM_MAX(score, PM_GUESSES_LEAST), PM_GUESSES_MOST);
	guesses->hold = score >= (guesses->hold ? 0 : PM_GUESSES_HOLD);
	/* A loss or an odd burst leaves the period too short for good, unless it is learnt anew. */
	if (!are_right && score < -PM_WRONG_GUESS * PM_WRONG_GUESS)
		guesses->period = 0;
}

/* One step of Euclid's algorithm for each distance, which is enough since they keep coming. */
PM_INLINE void pm_learn_period(struct pm_guesses *guesses)
{
	const __u32 rest = guesses->period ? guesses->position % guesses->period : guesses->position;

	if (rest && rest <= 0xffff) {
		guesses->period = (__u16)rest;
		guesses->score = PM_MIN(guesses->score, 0);
		guesses->hold = 0;
	}
}

/* Of a long run only the first threshold counts, and then a lone packet beside it has no guess to be tested. */
PM_INLINE void pm_compare_runs(struct pm_guesses *guesses)
{
	const struct pm_run *low = &guesses->runs[1];
	const struct pm_run *high = &guesses->runs[0];
	const __u32 shorter = PM_MIN(low->length, high->length);
	const __u32 most = PM_MAX(shorter, PM_SHORT_RUN);
	const __u32 highest_marked = low->length <= most ? low->furthest : low->first;
	const __u32 lowest_unmarked = high->length <= most ? high->furthest : high->first;

	if (!shorter || !guesses->period)
		return;
	guesses->usual_run = (__u16)((guesses->usual_run ? guesses->usual_run : 8 * PM_LONGEST_BURST) * 7U / 8 +
				     PM_MIN(shorter * guesses->period, PM_LONGEST_BURST));
	pm_score_guesses(guesses, highest_marked <= lowest_unmarked + PM_RUN_SLACK ||
					  (shorter == 1 && low->length + high->length > PM_SHORT_RUN));
}

PM_INLINE void pm_add_to_runs(struct pm_guesses *guesses, __u16 threshold, bool marked)
{
	struct pm_run *run = marked ? &guesses->runs[1] : &guesses->runs[0];

	if (marked != guesses->marked || !run->length) {
		pm_compare_runs(guesses);
		guesses->marked = marked;
		run->first = run->furthest = threshold;
		run->length = 0;
	}
	if ((threshold > run->furthest) == marked)
		run->furthest = threshold;
	run->length = (__u16)PM_MIN(run->length + 1U, 0xffffU);
}

/* Under base-two, a mark for a hop that the path lacks shows cutting. Lone packets show that there is none, and a flow
 * that has asked for every bit without a change has nothing to get wrong. */
PM_INLINE bool pm_guess_for_base_two(struct pm_guesses *guesses, const struct pm_estimation *estimation,
				     const struct pm_sample *sample, bool is_sure)
{
	const bool is_stray = sample->marked && pm_question_of(&estimation->wire, sample->threshold).hop >=
							pm_last_position(estimation, sample->ttl);

	if (is_sure && guesses->position == 1)
		guesses->score = (__s16)PM_MIN(guesses->score + 4, PM_GUESSES_HOLD);
	else if (!is_sure && is_stray)
		guesses->score = PM_GUESSES_LEAST;
	return !is_stray && (guesses->score == PM_GUESSES_HOLD || guesses->position >= 256 * PM_LONGEST_BURST);
}

/* Call for each packet. For one that is not sure, returns whether to take it for a first segment. */
PM_INLINE bool pm_guess(struct pm_guesses *guesses, const struct pm_estimation *estimation, struct pm_sample *sample,
			bool is_sure, bool has_started)
{
	bool is_first = false;

	guesses->position += has_started;
	if (estimation->wire.rule == PM_RULE_BASE_TWO) {
		is_first = pm_guess_for_base_two(guesses, estimation, sample, is_sure);
	} else if (is_sure || guesses->period == 1 || (guesses->period && guesses->position % guesses->period == 0)) {
		const bool is_check = sample->signal >= PM_ALWAYS;
		const bool fits = !is_check || sample->marked == (sample->signal == PM_ALWAYS);

		if (is_sure)
			pm_learn_period(guesses);
		if (is_sure && guesses->hold && guesses->marked && guesses->runs[1].furthest < sample->threshold)
			sample->vouches_for = sample->marked ? 0 : guesses->runs[1].furthest;
		if (!estimation->signals)
			pm_add_to_runs(guesses, (__u16)sample->threshold, sample->marked);
		else if (is_check && !is_sure)
			pm_score_guesses(guesses, fits);
		is_first = guesses->hold && fits;
	}
	if (is_sure && guesses->hold && guesses->position <= PM_SHORT_RUN)
		guesses->unconfirmed = 0;
	else
		guesses->unconfirmed = (__u16)(has_started ? PM_MIN(guesses->unconfirmed + 1U, PM_UNCONFIRMED_FOR)
							   : PM_UNCONFIRMED_FOR);
	if (is_sure)
		guesses->position = 0;
	return is_first;
}
