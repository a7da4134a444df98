/*
 * The one way from a packet's sample to what is kept of its path, for the kernel, `analyze` and `sim`:
 *  1. the flow says which question the mark answers, if any;
 *  2. the flow's estimator and the path's take it, and the path counts it in its bands;
 *  3. under --signals, the path's other signals take it, and the flow's where those are needed.
 * The callers own the tables, and count the packets. Each passes the rule apart from the settings, so that the kernel
 * can have a form in which it is a constant.
 */
#pragma once

#include "flow.h"
#include "signals.h"

/* With no room for its flow, a packet is taken at its word, and the path's trust decides. */
PM_INLINE void pm_lack_flow(struct pm_path *path, __u32 rule, struct pm_sample *sample)
{
	const struct pm_asking last = path->last_unowned;

	if (rule <= PM_RULE_BASE_TWO && !sample->shares_id)
		sample->certainty = PM_GUESSED;
	if (rule == PM_RULE_DMTM && path->marks.started && last.threshold == sample->threshold &&
	    last.signal == sample->signal && last.links == sample->links)
		sample->certainty = PM_NOTHING;
	path->last_unowned = pm_question_in(sample);
}

/* `flow` may be null. */
PM_INLINE void pm_take_answer(struct pm_path *path, struct pm_flow *flow, const struct pm_estimation *estimation,
			      const struct pm_sample *sample, __u32 now)
{
	pm_note_sample(&path->marks, estimation, now);
	if (flow)
		pm_note_sample(&flow->own, estimation, now);
	if ((sample->signal << 8 | sample->links) != (PM_DELAY << 8 | PM_ANY_LINK))
		return;

	pm_count_in_bands(&path->bands, sample->threshold, sample, estimation);
	pm_count_evidence(&path->bands, sample);
	if (flow) {
		flow->apart = pm_vote(flow->apart, &flow->own.gauge, &path->marks.gauge, sample);
		if (PM_UNLIKELY(pm_is_apart(flow)))
			path->flow_apart_at = now ? now : -1U;
		pm_add_answer(&flow->own, estimation, sample, now);
		if (PM_UNLIKELY(flow->cuts.guesses.hold) && !flow->cuts.guesses.unconfirmed)
			flow->confirmed = (__u16)PM_MIN(flow->own.gauge.tracker.still.low >> PM_FINE_SHIFT, 0xffff);
	}
	pm_add_answer(&path->marks, estimation, sample, now);
}

PM_CALLED int pm_take_copy(struct pm_path *path, struct pm_flow *flow, const struct pm_estimation *estimation,
			   const struct pm_sample *sample, __u32 now)
{
	if (!path || !flow || !estimation || !sample)
		return 0;
	if (pm_asks_price(sample->head))
		pm_count_in_bands(&path->bands, sample->head.threshold, sample, estimation);
	path->bands.blind += sample->certainty == PM_BLIND && !estimation->signals;
	pm_add_copy(&flow->own, estimation, sample, now);
	pm_add_copy(&path->marks, estimation, sample, now);
	return 0;
}

/* For an answer that is skipped. It counts nowhere, since answers are no fair sample of the packets. */
PM_CALLED int pm_narrow_prices(struct pm_path *path, struct pm_flow *flow, const struct pm_sample *sample)
{
	if (!path || !flow || !sample || !pm_asks_price(pm_question_in(sample)))
		return 0;
	pm_take_hint(&flow->own.gauge, sample->threshold, sample->marked);
	pm_take_hint(&path->marks.gauge, sample->threshold, sample->marked);
	return 0;
}

/* Steps 1 and 2. Returns whether step 3 is due. `flow` may be null. */
PM_INLINE bool pm_take_sample(struct pm_path *path, struct pm_flow *flow, const struct pm_estimation *estimation,
			      __u32 rule, const struct pm_transport *transport, struct pm_sample *sample, __u32 now)
{
	if (PM_LIKELY(flow))
		pm_flow_read(flow, estimation, rule, transport, sample, now);
	else
		pm_lack_flow(path, rule, sample);
	if (sample->certainty == PM_NOTHING) {
		if (PM_UNLIKELY(sample->is_hint))
			pm_narrow_prices(path, flow, sample);
		return false;
	}
	if (rule != PM_RULE_DMTM) {
		if (flow)
			pm_add_to_sum(&flow->own, estimation, sample, now);
		pm_add_to_sum(&path->marks, estimation, sample, now);
	} else if (PM_LIKELY(pm_is_answer(sample))) {
		pm_take_answer(path, flow, estimation, sample, now);
	} else if (flow) {
		pm_take_copy(path, flow, estimation, sample, now);
	}
	return estimation->signals;
}

/* Whether the flows of this path have other signals of their own. */
PM_INLINE bool pm_flows_have_signals(const struct pm_path *path, const struct pm_estimation *estimation, __u32 now)
{
	return estimation->for_each_flow ||
	       (path->flow_apart_at &&
		pm_ticks_since(path->flow_apart_at, now) < PM_EPOCHS_OF_SILENCE * estimation->epoch_ticks);
}

/* Step 3 for a flow, before its path has had the sample. */
PM_INLINE void pm_add_to_signals_of_flow(struct pm_signals *signals, __u32 owner, struct pm_flow *flow,
					 const struct pm_signals *of_path, const struct pm_estimation *estimation,
					 const struct pm_sample *sample, __u32 now)
{
	if (sample->signal == PM_STEERING && pm_is_answer(sample))
		signals->steers_apart = pm_vote(signals->steers_apart, &signals->others[PM_STEERING - 1],
						&of_path->others[PM_STEERING - 1], sample);
	pm_add_to_signals(signals, owner, &flow->own.gauge, estimation, sample, now);
}

/* Under --signals: the level to feed back to a flow, or -1. Probes for steering are few, so a path's flows pool them
 * unless they prove to differ. Either of the signals may be null. */
PM_INLINE __s32 pm_steering_to_act_on(const struct pm_signals *of_flow, __u32 flow_owner,
				      const struct pm_signals *of_path, __u32 path_owner)
{
	const bool is_apart = of_flow && of_flow->owner == flow_owner && of_flow->steers_apart >= PM_APART_AT;
	const __s32 pooled = is_apart ? -1 : pm_steering_level(of_path, path_owner);

	return pooled >= 0 ? pooled : pm_steering_level(of_flow, flow_owner);
}
