/*
 * Finds the packets of a flow whose marks answer their own probe ids.
 *
 * TC marks a large (GSO or GRO) packet once, by the id of its first segment, and the burst of segments that it is cut
 * into all inherit that mark. A packet is surely the first of its burst if:
 *  1. its mark differs from that of the packet before, or
 *  2. it has a new id of a kind that all segments share, or
 *  3. the packet before had PSH set or was shorter, which only a last segment can.
 * Other packets are guessed to be first at multiples of the bursts' usual length, which is 1 if nothing is cut.
 * guesses.h says whether to believe that.
 */
#pragma once

#include "../../packet/transport.h"
#include "guesses.h"
#include "heads.h"
#include "sample.h"

#define PM_BURSTS_IN_SECOND 10U /* at least: no burst is taken to arrive more slowly */
#define PM_NO_MARK 2U
#define PM_IDS_IN_LISTS 32U

struct pm_cuts {
	__u32 threshold; /* this, and all down to `ended`, are of the last packet */
	__u32 size;
	__u32 sequence;
	__u8 mark; /* 0, 1, or PM_NO_MARK if it had no sample */
	__u8 merged;
	__u8 was_head; /* it began a burst, judging by anything but its mark */
	__u8 ended;    /* it had PSH set */
	__u8 started;
	__u8 ever_merged;
	__u8 in_lists;	       /* for how many more samples it is taken to pass rx-gro-list */
	__u8 unseen;	       /* segments since a mark was last known to be new, */
	__u32 unseen_since;    /* and the tick of that mark */
	struct pm_asking head; /* the question of the last first segment */
	struct pm_guesses guesses;
};

/* After a loss or reordering, a packet that seems to start a burst may be in the middle of one. Only TCP shows that. */
PM_INLINE bool pm_follows_directly(const struct pm_cuts *cuts, const struct pm_transport *transport)
{
	const __u32 advance = transport->sequence - cuts->sequence;

	return cuts->mark != PM_NO_MARK && (advance == cuts->size || !advance);
}

/* Rules 2 and 3. */
PM_INLINE bool pm_starts_burst(const struct pm_cuts *cuts, const struct pm_transport *transport,
			       const struct pm_sample *sample)
{
	if (sample->shares_id && sample->threshold != cuts->threshold)
		return true;
	return cuts->ended || (!cuts->ever_merged && sample->segments == 1 && transport->size > cuts->size);
}

/*
 * Only the first packet with a shared id counts, since rx-gro-list leaves the others unmarked. Where that has been
 * seen, a packet that follows a loss or reordering may be one of the others.
 */
PM_INLINE bool pm_is_first_with_id(struct pm_cuts *cuts, const struct pm_transport *transport,
				   const struct pm_sample *sample)
{
	if (PM_UNLIKELY(!cuts->started))
		return true;
	if (sample->threshold == cuts->threshold) {
		if (cuts->mark == 1 && !sample->marked)
			cuts->in_lists = PM_IDS_IN_LISTS;
		return false;
	}
	if (PM_LIKELY(!cuts->in_lists))
		return true;
	if (!pm_follows_directly(cuts, transport))
		return false;
	cuts->in_lists--;
	return true;
}

/* For an id that segments do not share. */
PM_CALLED int pm_certainty_of_own_id(struct pm_cuts *cuts, const struct pm_transport *transport,
				     struct pm_sample *sample, const struct pm_estimation *estimation, __u32 now)
{
	if (!cuts || !transport || !sample || !estimation)
		return PM_NOTHING;

	const struct pm_asking unknown = { 0, PM_LEVELS, PM_ANY_LINK };
	const __u32 protocol = transport->id.protocol;
	const bool is_sure = !cuts->started || protocol == PM_ICMP || protocol == PM_ICMPV6 ||
			     (pm_follows_directly(cuts, transport) &&
			      (sample->marked != cuts->mark || pm_starts_burst(cuts, transport, sample)));
	const bool is_guess = pm_guess(&cuts->guesses, estimation, sample, is_sure, cuts->started);

	sample->is_cut = estimation->wire.rule == PM_RULE_DMTM && !(cuts->guesses.hold && cuts->guesses.period == 1) &&
			 protocol != PM_ICMP && protocol != PM_ICMPV6;
	/* One burst of another length puts the guesses out of step until the mark changes, which is mostly soon. */
	sample->is_hint = is_guess && !is_sure && sample->is_cut &&
			  cuts->guesses.position < PM_SHORT_RUN / 2 * cuts->guesses.period;
	if (is_sure || is_guess)
		cuts->head = pm_question_in(sample);
	else if (sample->marked != cuts->mark) /* its first segment may have been lost */
		cuts->head = unknown;
	sample->head = cuts->head;
	if (!cuts->guesses.hold && !sample->marked && cuts->guesses.usual_run)
		sample->likely_calm = (__u16)PM_MIN(4ULL * cuts->guesses.position / cuts->guesses.usual_run, 0xffffU);
	if (!is_sure && !is_guess && cuts->unseen + sample->segments < PM_LONGEST_BURST &&
	    pm_ticks_since(cuts->unseen_since, now) < estimation->second_ticks / PM_BURSTS_IN_SECOND) {
		cuts->unseen = (__u8)(cuts->unseen + sample->segments);
		return PM_COPY;
	}
	cuts->unseen = 0;
	cuts->unseen_since = now;
	return is_sure ? PM_SURE : sample->is_hint ? PM_COPY : is_guess ? PM_GUESSED : PM_BLIND;
}

/*
 * For a packet that is second in its burst. A pause suggests a new burst too, but not once packets are merged here:
 * merging stops at each change of mark, so the pauses would depend on the marks.
 */
PM_INLINE enum pm_head_pair pm_head_pair_of(struct pm_cuts *cuts, const struct pm_transport *transport,
					    const struct pm_sample *sample, bool after_pause)
{
	const bool is_head =
		!cuts->started || pm_starts_burst(cuts, transport, sample) || (after_pause && !cuts->ever_merged);
	const bool is_second = cuts->was_head && !cuts->merged && !is_head;

	cuts->was_head = is_head;
	if (sample->segments > 1 && is_head)
		return sample->marked ? PM_BOTH_MARKED : PM_NO_PAIR;
	if (!is_second || !pm_follows_directly(cuts, transport))
		return PM_NO_PAIR;
	if (cuts->mark)
		return sample->marked ? PM_BOTH_MARKED : PM_HEAD_MARKED;
	return sample->marked ? PM_SECOND_MARKED : PM_NO_PAIR;
}

PM_INLINE void pm_remember_packet(struct pm_cuts *cuts, const struct pm_transport *transport,
				  const struct pm_sample *sample)
{
	cuts->threshold = sample->threshold;
	cuts->size = transport->size;
	cuts->sequence = transport->sequence;
	cuts->mark = sample->marked;
	cuts->merged = (__u8)((1 - sample->segments) >> 31);
	cuts->ever_merged |= cuts->merged;
	cuts->ended = (transport->flags & PM_TCP_PSH) != 0;
	cuts->started = 1;
}
