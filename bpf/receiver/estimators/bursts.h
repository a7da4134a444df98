/*
 * Finds the packets of a flow whose marks answer their own probe ids.
 *
 * TC marks a large (GSO or GRO) packet once, by the id of its first segment, and the burst of segments that it is cut
 * into all inherit that mark. A packet is surely the first of its burst if:
 *  1. its mark differs from that of the packet before, or
 *  2. it has a new id of a kind that all segments share, or
 *  3. the packet before had PSH set or was shorter, which only a last segment can.
 * Other packets are guessed to be first at multiples of the bursts' usual length, which is 1 if nothing is cut.
 */
#pragma once

#include "../../packet/transport.h"
#include "heads.h"
#include "sample.h"

#define PM_LONGEST_BURST 64U	/* segments in one GSO packet */
#define PM_BURSTS_IN_SECOND 10U /* at least: no burst is taken to arrive more slowly */
#define PM_NO_MARK 2U
#define PM_IDS_IN_LISTS 32U

struct pm_bursts {
	__u32 threshold; /* this, and all down to `ended`, are of the last packet */
	__u32 size;
	__u32 sequence;
	__u8 mark; /* 0, 1, or PM_NO_MARK if it had no sample */
	__u8 merged;
	__u8 was_head; /* it began a burst, judging by anything but its mark */
	__u8 ended;    /* it had PSH set */
	__u8 started;
	__u8 ever_merged;
	__u8 in_lists;	    /* for how many more samples it is taken to pass rx-gro-list */
	__u8 unseen;	    /* segments since a mark was last known to be new, */
	__u32 unseen_since; /* and the tick of that mark */
	__u32 position;	    /* packets since the last sure one */
	__u16 period;	    /* the greatest common divisor of the distances between sure ones; 0 if not known */
	__u16 good_guesses; /* the score, as in trust.h, of those in a row at this period that have fitted */
};

/* After a loss or reordering, a packet that seems to start a burst may be in the middle of one. Only TCP shows that. */
PM_INLINE bool pm_follows_directly(const struct pm_bursts *bursts, const struct pm_transport *transport)
{
	const __u32 advance = transport->sequence - bursts->sequence;

	return bursts->mark != PM_NO_MARK && (advance == bursts->size || !advance);
}

/* Rules 2 and 3. */
PM_INLINE bool pm_starts_burst(const struct pm_bursts *bursts, const struct pm_transport *transport,
			       const struct pm_sample *sample)
{
	if (sample->shares_id && sample->threshold != bursts->threshold)
		return true;
	return bursts->ended || (!bursts->ever_merged && sample->segments == 1 && transport->size > bursts->size);
}

/* One step of Euclid's algorithm for each distance, which is enough since they keep coming. */
PM_INLINE void pm_learn_period(struct pm_bursts *bursts)
{
	const __u32 rest = bursts->period ? bursts->position % bursts->period : bursts->position;

	if (rest && rest <= 0xffff) {
		bursts->period = (__u16)rest;
		bursts->good_guesses = 0;
	}
}

PM_INLINE bool pm_is_guessed_first(const struct pm_bursts *bursts)
{
	return bursts->period == 1 || (bursts->period && bursts->position % bursts->period == 0);
}

/*
 * Only the first packet with a shared id counts, since rx-gro-list leaves the others unmarked. Where that has been
 * seen, a packet that follows a loss or reordering may be one of the others.
 */
PM_INLINE bool pm_is_first_with_id(struct pm_bursts *bursts, const struct pm_transport *transport,
				   const struct pm_sample *sample)
{
	if (PM_UNLIKELY(!bursts->started))
		return true;
	if (sample->threshold == bursts->threshold) {
		if (bursts->mark == 1 && !sample->marked)
			bursts->in_lists = PM_IDS_IN_LISTS;
		return false;
	}
	if (PM_LIKELY(!bursts->in_lists))
		return true;
	if (!pm_follows_directly(bursts, transport))
		return false;
	bursts->in_lists--;
	return true;
}

/* PM_SURE, PM_BLIND or PM_NOTHING. */
PM_INLINE enum pm_certainty pm_certainty_of(struct pm_bursts *bursts, const struct pm_transport *transport,
					    const struct pm_sample *sample, __u32 second, __u32 now)
{
	if (PM_LIKELY(sample->shares_id))
		return pm_is_first_with_id(bursts, transport, sample) ? PM_SURE : PM_NOTHING;

	const __u32 protocol = transport->id.protocol;
	const bool sure = !bursts->started || protocol == PM_ICMP || protocol == PM_ICMPV6 ||
			  (pm_follows_directly(bursts, transport) &&
			   (sample->marked != bursts->mark || pm_starts_burst(bursts, transport, sample)));

	bursts->position += bursts->started;
	if (sure) {
		pm_learn_period(bursts);
		bursts->position = 0;
	} else if (bursts->unseen + sample->segments < PM_LONGEST_BURST &&
		   pm_ticks_since(bursts->unseen_since, now) < second / PM_BURSTS_IN_SECOND) {
		bursts->unseen = (__u8)(bursts->unseen + sample->segments);
		return PM_NOTHING;
	}
	bursts->unseen = 0;
	bursts->unseen_since = now;
	return sure ? PM_SURE : PM_BLIND;
}

/*
 * For a packet that is second in its burst. A pause suggests a new burst too, but not once packets are merged here:
 * merging stops at each change of mark, so the pauses would depend on the marks.
 */
PM_INLINE enum pm_head_pair pm_head_pair_of(struct pm_bursts *bursts, const struct pm_transport *transport,
					    const struct pm_sample *sample, bool after_pause)
{
	const bool is_head =
		!bursts->started || pm_starts_burst(bursts, transport, sample) || (after_pause && !bursts->ever_merged);
	const bool is_second = bursts->was_head && !bursts->merged && !is_head;

	bursts->was_head = is_head;
	if (sample->segments > 1 && is_head)
		return sample->marked ? PM_BOTH_MARKED : PM_NO_PAIR;
	if (!is_second || !pm_follows_directly(bursts, transport))
		return PM_NO_PAIR;
	if (bursts->mark)
		return sample->marked ? PM_BOTH_MARKED : PM_HEAD_MARKED;
	return sample->marked ? PM_SECOND_MARKED : PM_NO_PAIR;
}

PM_INLINE void pm_remember_packet(struct pm_bursts *bursts, const struct pm_transport *transport,
				  const struct pm_sample *sample)
{
	bursts->threshold = sample->threshold;
	bursts->size = transport->size;
	bursts->sequence = transport->sequence;
	bursts->mark = sample->marked;
	bursts->merged = sample->segments > 1;
	bursts->ever_merged |= bursts->merged;
	bursts->ended = (transport->flags & PM_TCP_PSH) != 0;
	bursts->started = 1;
}
