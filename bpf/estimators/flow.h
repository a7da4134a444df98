/*
 * All that is kept about one flow, and how a packet adds to it. A flow does three things for its path:
 *  1. it picks the packets whose marks can be believed (bursts.h), and the path gets only those;
 *  2. it estimates its own price, as a path does;
 *  3. it notices when that price is not the path's, which means that the hosts have several routes.
 */
#pragma once

#include "bursts.h"
#include "ecn_use.h"
#include "path.h"

/* Two estimates compete for votes: one wins when a mark fits it and misses the other by more than this. */
#define PM_CLEAR_MISS (PM_FINE_ONE / 128)
#define PM_VOTE 64 /* and each mark takes 1 off, so that old votes fade */

#define PM_GUESSES_TESTED (6 * PM_NAT)
#define PM_CUT_AT (3 * PM_VOTE / 2)
#define PM_MOST_CUT (16 * PM_VOTE)
#define PM_APART_AT (3 * PM_VOTE)
#define PM_MOST_APART (12 * PM_VOTE)

#define PM_BASE_TWO_CALM (256U * PM_LONGEST_BURST) /* packets: enough bursts to have asked for every bit */

struct pm_flow_key {
	struct pm_path_key hosts; /* never grouped by prefix */
	struct pm_flow_id id;
};

struct pm_flow {
	struct pm_flow_key key;
	__u32 last_seen;
	__u32 longest_pause; /* of late, between packets */
	struct pm_bursts bursts;
	__s16 cut;   /* votes that guessing misleads, since the flow's packets are cut irregularly */
	__s16 apart; /* votes that its price is not its path's */
	struct pm_spacing spacing;
	struct pm_ecn_use ecn;
	struct pm_path own;			    /* from the sure samples */
	struct pm_threshold_estimator with_guesses; /* under DMTM; unused until the first guess */
};

/* A handshake starts a flow too, so that there is an answer to why it has no marks. */
PM_INLINE bool pm_starts_flow(const struct pm_transport *transport, bool sampled)
{
	return sampled || (transport->flags & PM_TCP_SYN);
}

PM_INLINE bool pm_guesses_hold(const struct pm_flow *flow)
{
	return flow->with_guesses.last && flow->bursts.good_guesses >= PM_GUESSES_TESTED;
}

PM_INLINE bool pm_path_takes_guesses(const struct pm_flow *flow)
{
	return pm_guesses_hold(flow) && flow->own.trust.verdict == PM_EARNED;
}

PM_INLINE const struct pm_threshold_estimator *pm_best_estimator(const struct pm_flow *flow)
{
	return pm_guesses_hold(flow) ? &flow->with_guesses : &flow->own.threshold;
}

PM_INLINE bool pm_is_apart(const struct pm_flow *flow)
{
	return flow->apart >= PM_APART_AT;
}

/* Adds a vote if the mark fits `challenger` alone, and takes `against` votes off if it fits `holder` alone. */
PM_INLINE __s16 pm_vote(__s32 votes, const struct pm_interval *challenger, const struct pm_interval *holder,
			const struct pm_sample *sample, __s32 against, __s32 most)
{
	const __s32 challenger_miss = pm_miss(challenger, sample->threshold, sample->marked);
	const __s32 holder_miss = pm_miss(holder, sample->threshold, sample->marked);

	if (PM_UNLIKELY(holder_miss > PM_CLEAR_MISS) && challenger_miss <= 0)
		votes += PM_VOTE + 1;
	if (PM_UNLIKELY(challenger_miss > PM_CLEAR_MISS) && holder_miss <= 0)
		votes -= against * PM_VOTE;
	return (__s16)PM_MIN(PM_MAX(votes - 1, 0), most);
}

/* A sure mark shows whether the guesses have misled. */
PM_INLINE void pm_review_guesses(struct pm_flow *flow, struct pm_sample *sample)
{
	flow->cut = pm_vote(flow->cut, &flow->own.threshold.still, &flow->with_guesses.still, sample, 2, PM_MOST_CUT);
	if (flow->cut >= PM_CUT_AT) {
		sample->retracts = pm_path_takes_guesses(flow);
		flow->bursts.good_guesses = 0;
	}
	/* A loss or an odd burst leaves the period too short for good, unless it is learnt anew. */
	if (flow->cut == PM_MOST_CUT) {
		flow->cut = PM_MOST_CUT / 2;
		flow->bursts.period = 0;
	}
}

PM_INLINE void pm_credit_guesses(struct pm_flow *flow, __s32 gain)
{
	if (flow->cut < PM_CUT_AT)
		flow->bursts.good_guesses = (__u16)PM_MIN(flow->bursts.good_guesses + gain, PM_GUESSES_TESTED);
}

/* Guesses are used once enough in a row have fitted the sure marks. After that, one that does not is news. */
PM_INLINE void pm_test_guess(struct pm_flow *flow, const struct pm_sample *sample)
{
	const struct pm_interval proven = pm_proven(&flow->own.threshold);

	if (pm_miss(&proven, sample->threshold, sample->marked) <= PM_CLEAR_MISS)
		pm_credit_guesses(flow, pm_gain_for_fit(&proven, sample->marked));
	else if (!pm_guesses_hold(flow))
		flow->bursts.good_guesses = 0;
	if (!flow->with_guesses.last)
		flow->with_guesses = flow->own.threshold;
}

/* For a guess, and for every sure mark after the first guess. */
PM_CALLED int pm_add_to_guesses(struct pm_flow *flow, struct pm_sample *sample, int as_paper)
{
	if (!flow || !sample)
		return 0;
	if (sample->certainty == PM_SURE)
		pm_review_guesses(flow, sample);
	else
		pm_test_guess(flow, sample);
	pm_threshold_add_called(&flow->with_guesses, sample->threshold, sample->marked, as_paper);
	return 0;
}

PM_INLINE void pm_flow_add_dmtm(struct pm_flow *flow, const struct pm_path *path, const struct pm_estimation *how,
				struct pm_sample *sample)
{
	const bool is_guess = sample->certainty != PM_SURE && !sample->shares_id && pm_is_guessed_first(&flow->bursts);
	const struct pm_threshold_estimator *best = pm_best_estimator(flow);

	if (sample->certainty == PM_SURE && best->last) {
		pm_judge_mark(&flow->own.trust, &best->still, sample->threshold, sample->marked);
		if (path->threshold.last)
			flow->apart =
				pm_vote(flow->apart, &best->still, &path->threshold.still, sample, 2, PM_MOST_APART);
	}
	if (PM_UNLIKELY(is_guess || (sample->certainty == PM_SURE && flow->with_guesses.last)))
		pm_add_to_guesses(flow, sample, (int)how->paper_batch);
	if (sample->certainty != PM_NOTHING)
		pm_add_judged_mark(&flow->own, how, sample);
	if (sample->certainty != PM_SURE && pm_path_takes_guesses(flow))
		sample->certainty = is_guess ? PM_GUESSED : PM_NOTHING;
}

/* Here a mark for a hop that the path lacks shows cutting, and a lone mark or gap shows that there is none. */
PM_INLINE void pm_flow_add_base_two(struct pm_flow *flow, const struct pm_estimation *how, struct pm_sample *sample,
				    bool ends_lone_packet)
{
	const bool is_stray = sample->marked &&
			      pm_question_of(&how->wire, sample->threshold).hop >= pm_last_position(how, sample->ttl);

	if (sample->certainty == PM_SURE) {
		flow->cut = (__s16)PM_MAX(flow->cut - ends_lone_packet, -4);
	} else if (is_stray) {
		flow->cut = PM_CUT_AT;
	} else if (flow->cut == -4 || flow->bursts.position >= PM_BASE_TWO_CALM) {
		sample->certainty = sample->shares_id ? PM_NOTHING : PM_GUESSED;
	}
}

PM_INLINE void pm_flow_seen(struct pm_flow *flow, __u32 now)
{
	if (flow->last_seen != now)
		flow->longest_pause = PM_MAX(flow->longest_pause - (flow->longest_pause + 15) / 16,
					     pm_ticks_since(flow->last_seen, now));
	flow->last_seen = now;
}

/* Whether pm_flow_add would change nothing that matters, as for most packets of a fast TCP connection. */
PM_INLINE bool pm_repeats_shared_id(const struct pm_flow *flow, const struct pm_estimation *how,
				    const struct pm_sample *sample, __u32 now)
{
	return pm_uses_probes(&how->wire) && sample->shares_id && flow->bursts.started &&
	       sample->threshold == flow->bursts.threshold && flow->last_seen == now;
}

/* Adds a packet's sample to its flow, and completes it for its path. */
PM_INLINE void pm_flow_add(struct pm_flow *flow, const struct pm_path *path, const struct pm_estimation *how,
			   const struct pm_transport *transport, struct pm_sample *sample, __u32 now)
{
	const bool ends_lone_packet = flow->bursts.position == 0 && sample->marked != flow->bursts.mark;

	if (pm_uses_probes(&how->wire)) {
		sample->certainty = pm_certainty_of(&flow->bursts, transport, sample, how->second_ticks, now);
	} else {
		sample->head_pair = pm_head_pair_of(&flow->bursts, transport, sample, flow->last_seen != now);
		if (transport->id.protocol == PM_UDP) /* TCP's bursts can always be seen */
			sample->gap = pm_gap_of(&flow->spacing, sample->marked, sample->segments);
	}
	pm_remember_packet(&flow->bursts, transport, sample);
	pm_note_ect(&flow->ecn);
	pm_flow_seen(flow, now);
	if (sample->certainty == PM_NOTHING && sample->shares_id)
		return;
	if (PM_LIKELY(how->wire.rule == PM_RULE_DMTM)) {
		const enum pm_change change = pm_note_sample(&flow->own, how, sample, now);

		if (PM_UNLIKELY(change == PM_AFRESH))
			__builtin_memset(&flow->with_guesses, 0, sizeof(flow->with_guesses));
		else if (PM_UNLIKELY(change == PM_NEW_EPOCH))
			pm_threshold_new_epoch(&flow->with_guesses);
		if (ends_lone_packet && !sample->shares_id) /* which no burst is */
			pm_credit_guesses(flow, PM_NAT / 2);
		pm_flow_add_dmtm(flow, path, how, sample);
		return;
	}
	if (how->wire.rule == PM_RULE_BASE_TWO)
		pm_flow_add_base_two(flow, how, sample, ends_lone_packet);
	if (sample->certainty != PM_NOTHING)
		pm_add_sample_called(&flow->own, how, sample, now);
}

/* For a packet with no sample. Returns the fault that it shows. */
PM_INLINE enum pm_ecn_fault pm_flow_pass(struct pm_flow *flow, const struct pm_transport *transport, __u32 ecn,
					 __u32 second, __u32 now)
{
	pm_flow_seen(flow, now);
	if (transport->size)
		flow->bursts.mark = PM_NO_MARK;
	if (ecn == PM_NOT_ECT)
		return pm_note_not_ect(&flow->ecn, transport, flow->own.codepoints,
				       pm_ticks_since(flow->own.last_sample, now) > second);
	pm_note_ect(&flow->ecn);
	return PM_ECN_NO_FAULT;
}

/* With no room for its flow, a packet is taken at its word, and the path's trust decides. */
PM_INLINE void pm_lack_flow(const struct pm_path *path, const struct pm_estimation *how, struct pm_sample *sample)
{
	if (pm_uses_probes(&how->wire) && !sample->shares_id)
		sample->certainty = PM_GUESSED;
	if (pm_is_repeat(path, how, sample))
		sample->certainty = PM_NOTHING;
}

/*
 * The DMTM level to act on for a packet of this flow, or -1 if there is none. The path's rests on more probes, so it
 * serves unless the flow has shown that it differs. `flow` may be null.
 */
PM_INLINE __s32 pm_level_to_act_on(const struct pm_flow *flow, const struct pm_path *path)
{
	const __s32 of_path = pm_trusted_level(&path->trust, &path->threshold);

	if (!flow || (of_path >= 0 && !pm_is_apart(flow) && flow->own.trust.verdict != PM_DOUBTED))
		return of_path;
	return pm_trusted_level(&flow->own.trust, pm_best_estimator(flow));
}
