/*
 * All that is kept about one flow, and how a packet adds to it. A flow does three things for its path:
 *  1. it picks the packets whose marks can be believed (bursts.h), and the path gets only those;
 *  2. it estimates its own price, as a path does;
 *  3. it notices when that price is not the path's, which means that the hosts have several routes.
 */
#pragma once

#include "ecn_use.h"
#include "guesses.h"
#include "path.h"

#define PM_APART_AT (3 * PM_VOTE)
#define PM_MOST_APART (12 * PM_VOTE)

struct pm_flow_key {
	struct pm_path_key hosts; /* never grouped by prefix */
	struct pm_flow_id id;
};

struct pm_flow {
	struct pm_flow_key key;
	__u32 last_seen;
	__u32 longest_pause; /* of late, between packets */
	struct pm_bursts bursts;
	__s16 apart; /* votes that its price is not its path's */
	__u16 news;  /* samples that it has had for the signals in this tick */
	struct pm_spacing spacing;
	struct pm_ecn_use ecn;
	struct pm_path own; /* from the sure samples */
	struct pm_guesses guesses;
};

/* A handshake starts a flow too, so that there is an answer to why it has no marks. */
PM_INLINE bool pm_starts_flow(const struct pm_transport *transport, bool sampled)
{
	return sampled || (transport->flags & PM_TCP_SYN);
}

PM_INLINE bool pm_uses_guesses(const struct pm_flow *flow)
{
	return pm_guesses_hold(&flow->guesses, &flow->bursts);
}

PM_INLINE const struct pm_threshold_estimator *pm_best_estimator(const struct pm_flow *flow)
{
	return pm_uses_guesses(flow) ? &flow->guesses.estimator : &flow->own.threshold;
}

PM_INLINE bool pm_is_apart(const struct pm_flow *flow)
{
	return flow->apart >= PM_APART_AT;
}

PM_INLINE void pm_flow_add_dmtm(struct pm_flow *flow, const struct pm_path *path,
				const struct pm_estimation *estimation, struct pm_sample *sample)
{
	const bool is_sure = sample->certainty == PM_SURE;
	const bool is_guess = !is_sure && pm_is_guessed_first(&flow->bursts);
	const struct pm_threshold_estimator *best = pm_best_estimator(flow);

	if (is_sure && best->last) {
		pm_judge_mark(&flow->own.trust, &best->still, sample->threshold, sample->marked);
		if (path->threshold.last)
			flow->apart = pm_vote(flow->apart, &best->still, &path->threshold.still, sample, PM_MOST_APART);
	}

	const bool is_trusted = flow->own.trust.verdict == PM_EARNED;

	if (PM_UNLIKELY(is_guess || (is_sure && flow->guesses.estimator.last))) {
		const bool path_took_guesses = is_trusted && pm_uses_guesses(flow);

		pm_add_to_guesses(&flow->guesses, &flow->bursts, &flow->own.threshold, sample,
				  (int)estimation->paper_batch);
		sample->retracts = path_took_guesses && !pm_uses_guesses(flow);
	}
	if (sample->certainty != PM_NOTHING)
		pm_add_judged_mark(&flow->own, estimation, sample);
	if (!is_sure && is_trusted && pm_uses_guesses(flow))
		sample->certainty = is_guess ? PM_GUESSED : PM_NOTHING;
}

PM_INLINE void pm_flow_seen(struct pm_flow *flow, __u32 now)
{
	if (flow->last_seen == now)
		return;
	flow->longest_pause =
		PM_MAX(flow->longest_pause - (flow->longest_pause + 15) / 16, pm_ticks_since(flow->last_seen, now));
	flow->last_seen = now;
	flow->news = 0;
}

/* Whether pm_flow_add would change nothing that matters, as for most packets of a fast TCP connection. */
PM_INLINE bool pm_repeats_shared_id(const struct pm_flow *flow, const struct pm_estimation *estimation,
				    const struct pm_sample *sample, __u32 now)
{
	return pm_uses_probe_ids(&estimation->wire) && sample->shares_id && flow->bursts.started &&
	       sample->threshold == flow->bursts.threshold && sample->marked == flow->bursts.mark &&
	       !flow->bursts.in_lists && flow->last_seen == now;
}

/* Adds a packet's sample to its flow, and completes it for its path. */
PM_INLINE void pm_flow_add(struct pm_flow *flow, const struct pm_path *path, const struct pm_estimation *estimation,
			   const struct pm_transport *transport, struct pm_sample *sample, __u32 now)
{
	const bool after_lone_packet = flow->bursts.position == 0 && sample->marked != flow->bursts.mark;

	if (pm_uses_probe_ids(&estimation->wire)) {
		sample->certainty = pm_certainty_of(&flow->bursts, transport, sample, estimation->second_ticks, now);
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
	if (PM_LIKELY(estimation->wire.rule == PM_RULE_DMTM)) {
		const enum pm_change change = pm_note_sample(&flow->own, estimation, sample, now);

		if (PM_UNLIKELY(change == PM_AFRESH))
			__builtin_memset(&flow->guesses.estimator, 0, sizeof(flow->guesses.estimator));
		else if (PM_UNLIKELY(change == PM_NEW_EPOCH))
			pm_threshold_new_epoch(&flow->guesses.estimator);
		if (!pm_tells_price(estimation, sample))
			return;
		if (after_lone_packet && !sample->shares_id) /* which no burst is */
			pm_credit_guesses(&flow->guesses, &flow->bursts, PM_NAT / 2);
		pm_flow_add_dmtm(flow, path, estimation, sample);
		return;
	}
	if (estimation->wire.rule == PM_RULE_BASE_TWO)
		pm_guess_for_base_two(&flow->guesses, &flow->bursts, estimation, sample, after_lone_packet);
	if (sample->certainty != PM_NOTHING)
		pm_add_sample_called(&flow->own, estimation, sample, now);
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
PM_INLINE void pm_lack_flow(const struct pm_path *path, const struct pm_estimation *estimation,
			    struct pm_sample *sample)
{
	if (pm_uses_probe_ids(&estimation->wire) && !sample->shares_id)
		sample->certainty = PM_GUESSED;
	if (pm_is_repeat(path, estimation, sample))
		sample->certainty = PM_NOTHING;
}

/*
 * The DMTM level to act on for a packet of this flow, or -1 if there is none. A new flow borrows its path's, until its
 * own marks have earned a price or shown that they differ. `flow` may be null.
 */
PM_INLINE __s32 pm_level_to_act_on(const struct pm_flow *flow, const struct pm_path *path)
{
	const __s32 own = flow ? pm_trusted_level(&flow->own.trust, pm_best_estimator(flow)) : -1;

	if (own >= 0 || (flow && (pm_is_apart(flow) || flow->own.trust.verdict == PM_DOUBTED)))
		return own;
	return pm_trusted_level(&path->trust, &path->threshold);
}
