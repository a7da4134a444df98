/*
 * Whether the packets that bursts.h guesses to be first segments can be used. Sure ones alone are fewer, and with ids
 * that count up they can all fall on one side of the price.
 *  1. A second DMTM estimate takes the guesses as well as the sure marks.
 *  2. It is used once enough guesses in a row have fitted what the sure marks prove. After that, one that does not fit
 *     is news of the price.
 *  3. It is dropped while sure marks keep fitting their own estimate and not this one.
 */
#pragma once

#include "bursts.h"
#include "trust.h"
#include "votes.h"

#define PM_GUESSES_TESTED (6 * PM_NAT)
#define PM_MISLED_AT (3 * PM_VOTE / 2)
#define PM_MOST_MISLED (16 * PM_VOTE)
#define PM_LONE_PACKETS 4 /* that show a flow to be uncut under base-two, */
#define PM_BASE_TWO_CALM                                                                                               \
	(256U * PM_LONGEST_BURST) /* or packets without a change: enough to have asked for every bit                   \
				   */

struct pm_guesses {
	struct pm_threshold_estimator estimator; /* unused until the first guess */
	__s16 misled;				 /* votes */
	__s16 lone_packets;			 /* under base-two */
};

PM_INLINE bool pm_guesses_hold(const struct pm_guesses *guesses, const struct pm_bursts *bursts)
{
	return guesses->estimator.last && bursts->good_guesses >= PM_GUESSES_TESTED;
}

PM_INLINE void pm_credit_guesses(const struct pm_guesses *guesses, struct pm_bursts *bursts, __s32 gain)
{
	if (guesses->misled < PM_MISLED_AT)
		bursts->good_guesses = (__u16)PM_MIN(bursts->good_guesses + gain, PM_GUESSES_TESTED);
}

/* Step 2. */
PM_INLINE void pm_test_guess(struct pm_guesses *guesses, struct pm_bursts *bursts,
			     const struct pm_threshold_estimator *sure, const struct pm_sample *sample)
{
	const struct pm_interval proven = pm_proven(sure);

	if (pm_miss(&proven, sample->threshold, sample->marked) <= PM_CLEAR_MISS)
		pm_credit_guesses(guesses, bursts, pm_gain_for_fit(&proven, sample->marked));
	else if (!pm_guesses_hold(guesses, bursts))
		bursts->good_guesses = 0;
	if (!guesses->estimator.last)
		guesses->estimator = *sure;
}

/* Step 3. */
PM_INLINE void pm_review_guesses(struct pm_guesses *guesses, struct pm_bursts *bursts,
				 const struct pm_threshold_estimator *sure, const struct pm_sample *sample)
{
	guesses->misled = pm_vote(guesses->misled, &sure->still, &guesses->estimator.still, sample, PM_MOST_MISLED);
	if (guesses->misled >= PM_MISLED_AT)
		bursts->good_guesses = 0;
	/* A loss or an odd burst leaves the period too short for good, unless it is learnt anew. */
	if (guesses->misled == PM_MOST_MISLED) {
		guesses->misled = PM_MOST_MISLED / 2;
		bursts->period = 0;
	}
}

/* For a guess, and for every sure mark after the first guess. Call before `sure` takes the mark. */
PM_CALLED int pm_add_to_guesses(struct pm_guesses *guesses, struct pm_bursts *bursts,
				const struct pm_threshold_estimator *sure, const struct pm_sample *sample, int as_paper)
{
	if (!guesses || !bursts || !sure || !sample)
		return 0;
	if (sample->certainty == PM_SURE)
		pm_review_guesses(guesses, bursts, sure, sample);
	else
		pm_test_guess(guesses, bursts, sure, sample);
	pm_threshold_add_called(&guesses->estimator, sample->threshold, sample->marked, as_paper);
	return 0;
}

/* Under base-two, a mark for a hop that the path lacks shows cutting, and lone packets show that there is none. */
PM_INLINE void pm_guess_for_base_two(struct pm_guesses *guesses, const struct pm_bursts *bursts,
				     const struct pm_estimation *estimation, struct pm_sample *sample,
				     bool after_lone_packet)
{
	const bool is_stray = sample->marked && pm_question_of(&estimation->wire, sample->threshold).hop >=
							pm_last_position(estimation, sample->ttl);

	if (sample->certainty == PM_SURE)
		guesses->lone_packets = (__s16)PM_MIN(guesses->lone_packets + after_lone_packet, PM_LONE_PACKETS);
	else if (is_stray)
		guesses->lone_packets = -25 * PM_LONE_PACKETS;
	else if (guesses->lone_packets == PM_LONE_PACKETS || bursts->position >= PM_BASE_TWO_CALM)
		sample->certainty = PM_GUESSED;
}
