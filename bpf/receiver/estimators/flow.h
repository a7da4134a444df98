/*
 * All that is kept about one flow. A flow does three things for its path:
 *  1. it says which question each mark answers (cuts.h), and passes on no more of them than are of use;
 *  2. it estimates its own price, as a path does;
 *  3. it notices when that price is not the path's, which means that the hosts have several routes.
 */
#pragma once

#include "../flows/ecn_use.h"
#include "../flows/keys.h"
#include "cuts.h"
#include "marks.h"

#define PM_MOST_SAMPLES 8192U /* a second, roughly */

#define PM_CLEAR_MISS (PM_FINE_ONE / 128)
#define PM_VOTE 256 /* and each mark takes 1 off, so that old votes fade */
#define PM_APART_AT (3 * PM_VOTE)
#define PM_MOST_APART (12 * PM_VOTE)

struct pm_flow {
	struct pm_flow_key key;
	__u64 path_hash; /* these two let the kernel's table find its path without a search */
	__u32 path_index;
	__u32 last_seen;
	__u32 longest_pause; /* of late, between packets */
	__u32 second_start;
	__u32 offered; /* samples since then */
	__u16 skips;   /* samples between two that are taken, on average */
	__u16 to_skip;
	__s16 apart;	 /* votes that its price is not its path's */
	__u16 confirmed; /* its level when its guesses were last confirmed */
	struct pm_ecn_use ecn;
	struct pm_cuts cuts;
	struct pm_marks own;
	struct pm_spacing spacing;
	struct pm_heads_check lists; /* under DMTM; the other rules have it in `own` */
};

/* A flow wins a vote when a mark fits its price and clearly misses its path's. The reverse counts twice, so that chance
 * does not add up. Call before either has had the answer. */
PM_INLINE __s16 pm_vote(__s32 votes, const struct pm_gauge *flow, const struct pm_gauge *path,
			const struct pm_sample *sample)
{
	const __s32 flow_miss = pm_miss(&flow->tracker.still, sample->threshold, sample->marked);
	const __s32 path_miss = pm_miss(&path->tracker.still, sample->threshold, sample->marked);

	if (PM_UNLIKELY(path_miss > PM_CLEAR_MISS) && flow_miss <= 0 && flow->started && path->started)
		votes += PM_VOTE + 1;
	if (PM_UNLIKELY(flow_miss > PM_CLEAR_MISS) && path_miss <= 0)
		votes -= 2 * PM_VOTE;
	return (__s16)PM_MIN(PM_MAX(votes - 1, 0), PM_MOST_APART);
}

PM_INLINE bool pm_is_apart(const struct pm_flow *flow)
{
	return flow->apart >= PM_APART_AT;
}

PM_INLINE void pm_flow_seen(struct pm_flow *flow, __u32 second, __u32 now)
{
	if (PM_LIKELY(flow->last_seen == now))
		return;
	flow->longest_pause =
		PM_MAX(flow->longest_pause - (flow->longest_pause + 15) / 16, pm_ticks_since(flow->last_seen, now));
	flow->last_seen = now;

	const __u64 passed = now - flow->second_start;

	if (passed >= second && passed) {
		flow->skips = (__u16)PM_MIN((__u64)flow->offered * second / (passed * PM_MOST_SAMPLES), 0x7fffU);
		flow->to_skip = PM_MIN(flow->to_skip, flow->skips);
		flow->offered = 0;
		flow->second_start = now;
	}
}

/* By count and not by time, since packets that have waited arrive close together; and unevenly, or every first
 * segment could be skipped. */
PM_INLINE bool pm_is_skipped(struct pm_flow *flow)
{
	flow->offered++;
	if (flow->to_skip) {
		flow->to_skip--;
		return true;
	}
	if (PM_UNLIKELY(flow->skips))
		flow->to_skip = (__u16)(pm_stir(flow->offered + flow->second_start) % (2U * flow->skips + 1));
	return false;
}

PM_CALLED int pm_check_spacing(struct pm_flow *flow, const struct pm_sample *sample)
{
	if (!flow || !sample)
		return 0;

	const __u32 gap = pm_gap_of(&flow->spacing, sample->marked, sample->segments);

	return gap != PM_NO_GAP && pm_check_heads(&flow->lists, PM_NO_PAIR, gap);
}

/* Completes a sample from what the flow has carried before. */
PM_INLINE void pm_flow_read(struct pm_flow *flow, const struct pm_estimation *estimation, __u32 rule,
			    const struct pm_transport *transport, struct pm_sample *sample, __u32 now)
{
	struct pm_cuts *cuts = &flow->cuts;

	if (rule > PM_RULE_BASE_TWO) {
		sample->head_pair = pm_head_pair_of(cuts, transport, sample, flow->last_seen != now);
		if (transport->id.protocol == PM_UDP) /* TCP's bursts can always be seen */
			sample->gap = pm_gap_of(&flow->spacing, sample->marked, sample->segments);
	} else if (PM_LIKELY(sample->shares_id)) {
		sample->certainty = pm_is_first_with_id(cuts, transport, sample) ? PM_SURE : PM_NOTHING;
	} else {
		sample->certainty = (__u8)pm_certainty_of_own_id(cuts, transport, sample, estimation, now);
		if (transport->id.protocol == PM_UDP)
			pm_check_spacing(flow, sample);
	}
	pm_remember_packet(cuts, transport, sample);
	pm_note_ect(&flow->ecn);
	pm_flow_seen(flow, estimation->second_ticks, now);
	if (rule == PM_RULE_DMTM && sample->certainty != PM_NOTHING && pm_is_skipped(flow)) {
		/* Of a flow that is cut, most that are taken are copies. Its few answers are worth a look. */
		sample->is_hint = sample->is_cut && sample->certainty == PM_SURE;
		sample->certainty = PM_NOTHING;
	}
}

/* For a packet with no sample. Returns the fault that it shows. */
PM_INLINE enum pm_ecn_fault pm_flow_pass(struct pm_flow *flow, const struct pm_transport *transport, __u32 ecn,
					 __u32 second, __u32 now)
{
	pm_flow_seen(flow, second, now);
	if (transport->size)
		flow->cuts.mark = PM_NO_MARK;
	if (ecn == PM_NOT_ECT)
		return pm_note_not_ect(&flow->ecn, transport, flow->own.codepoints,
				       pm_ticks_since(flow->own.last_sample, now) > second, second, now);
	pm_note_ect(&flow->ecn);
	return PM_ECN_NO_FAULT;
}

/*
 * The DMTM level to act on for a packet of this flow, or -1 if there is none. A new flow borrows its path's, until its
 * own marks have earned a price that differs, or shown that it takes another route. `flow` may be null.
 */
PM_INLINE __s32 pm_level_to_act_on(const struct pm_flow *flow, const struct pm_path *path)
{
	const __s32 own = flow ? pm_trusted_level(&flow->own.gauge) : -1;

	if (flow && (!own || pm_is_apart(flow) || flow->own.gauge.trust.verdict == PM_DOUBTED))
		return own;

	const __s32 pooled = pm_trusted_level(&path->marks.gauge);

	if (own < 0)
		return pooled;

	/* A price is earned while it is still rough, and a step of 0.05 halves the rate. */
	const struct pm_interval *still = &flow->own.gauge.tracker.still;

	return pooled >= still->low >> PM_FINE_SHIFT && pooled <= still->high >> PM_FINE_SHIFT ? pooled : own;
}
