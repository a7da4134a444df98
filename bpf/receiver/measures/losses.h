/*
 * Loss in one direction, wherever on the path this host is.
 *  1. A segment that fills a gap was lost before here, unless it was only overtaken.
 *  2. One that comes twice was lost after here, unless it had been acknowledged, or a D-SACK says that it had arrived.
 *  3. A lone one that was lost before here leaves no gap. But it comes after a timeout, and has skipped an IPv4 id, or
 *     lacks the ECT of the data before it.
 */
#pragma once

#include "trips.h"

#define PM_LEAST_TIMEOUT (200 * PM_MILLISECOND)
#define PM_USUAL_TRIP (10 * PM_MILLISECOND) /* stands in for one that is not known */
#define PM_TWIN_WITHIN (PM_MILLISECOND / 2) /* a mirror that gives each packet twice does so at once */
#define PM_IDS_TRUSTED 4U		    /* a score. An id that fits adds 1, and one that does not takes 2 off */
#define PM_IDS_MOST 8U
#define PM_IDS_IN_A_STEP 1024U /* a host may count the packets of all its connections together */
#define PM_IDS_IN_TIMEOUTS 3U

/* No packet that fills a gap can have been asked for until a round trip after the gap was seen. */
PM_INLINE void pm_keep_checkpoints(struct pm_half *own, const struct pm_segment *segment)
{
	const __u32 period = (own->least_trip ? own->least_trip : PM_USUAL_TRIP) / PM_CHECKPOINTS + 1;
	const __u32 periods = (segment->at - own->checkpoint_at) / period;

	own->checkpoint_at += periods * period;
	for (__u32 shift = 0; shift < PM_CHECKPOINTS && shift < periods; shift++) {
		PM_UNROLL
		for (__u32 i = PM_CHECKPOINTS - 1; i > 0; i--) {
			own->checkpoint_bytes[i] = own->checkpoint_bytes[i - 1];
			own->checkpoint_stamps[i] = own->checkpoint_stamps[i - 1];
		}
		own->checkpoint_bytes[0] = own->account.next_byte;
		own->checkpoint_stamps[0] = segment->timing.has & PM_HAS_TSVAL ? own->tsval : (own->next_id - 1U) << 16;
	}
}

/* Above 0 if the segment was sent after all that have come, below if before some, and 0 if nothing tells. */
PM_INLINE __s32 pm_newness(const struct pm_half *own, const struct pm_timing *timing)
{
	if ((timing->has & PM_HAS_TSVAL) && timing->tsval != own->tsval)
		return (__s32)(timing->tsval - own->tsval);
	if (own->ids_rise < PM_IDS_TRUSTED)
		return 0;
	return (__s16)(timing->id - own->next_id) >= 0 ? 1 : -1;
}

PM_INLINE __u8 pm_scored(__u32 score, bool fits)
{
	return (__u8)(fits ? PM_MIN(score + 1, PM_IDS_MOST) : PM_MAX(score, 2U) - 2);
}

/* Step 3, for a segment that is next in order or beyond. */
PM_INLINE void pm_follow_ids(struct pm_half *own, const struct pm_transport *transport,
			     const struct pm_segment *segment)
{
	const __u32 skipped = (__u16)(segment->timing.id - own->next_id);
	const bool is_next = transport->sequence == own->account.next_byte;

	if (is_next && transport->size && segment->at - own->last_at >= PM_LEAST_TIMEOUT) {
		if (own->ids_count >= PM_IDS_TRUSTED)
			own->account.lost_before += skipped <= PM_IDS_IN_TIMEOUTS ? skipped : 0;
		else if (segment->ecn == PM_NOT_ECT && own->last_data >> PM_WAS_ECT_BIT & 1)
			own->account.lost_before++;
	}
	own->ids_rise = pm_scored(own->ids_rise, skipped < PM_IDS_IN_A_STEP);
	if (is_next)
		own->ids_count = pm_scored(own->ids_count, !skipped);
	own->next_id = (__u16)(segment->timing.id + segment->segments);
}

/* Steps 1 and 2. */
PM_INLINE void pm_take_old_data(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
				const struct pm_segment *segment)
{
	struct pm_account *account = &own->account;
	const __u32 end = transport->sequence + transport->size;
	const struct pm_timing *timing = &segment->timing;
	const __s32 newness = pm_newness(own, timing);
	const bool is_stale = other->has_acknowledged && !pm_is_after(end, other->acknowledged);
	const bool is_last = end == account->next_byte && transport->size == pm_last_size(own);
	const __u32 passed = own->tick == segment->tick ? 0 : segment->at - own->last_at;
	/* With no ACKs in sight, only a timeout would explain the last segment again. */
	const bool is_twin = is_last && !other->place && passed < PM_LEAST_TIMEOUT;

	if (newness > 0)
		own->next_id = (__u16)(segment->timing.id + segment->segments);
	if (own->missing && !is_stale) {
		const __u32 filled = PM_MIN(transport->size, own->missing);
		const bool is_late = pm_is_after(own->checkpoint_bytes[PM_CHECKPOINTS - 1], transport->sequence);
		const bool is_sent_since =
			pm_is_after(timing->has & PM_HAS_TSVAL ? timing->tsval : (__u32)timing->id << 16,
				    own->checkpoint_stamps[PM_CHECKPOINTS - 1]);

		own->missing -= filled;
		if (newness > 0 || (is_late && (!newness || is_sent_since)))
			account->lost_before += (segment->segments * filled + transport->size - 1) / transport->size;
	} else if (!is_twin && (newness > 0 || (!newness && (!is_last || passed > PM_TWIN_WITHIN)))) {
		account->resent += segment->segments;
		account->stale += is_stale ? segment->segments : 0;
	} else {
		return;
	}
	pm_spoil(other, transport);
}

/* Returns whether the segment is new data. */
PM_INLINE bool pm_follow_sequence(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
				  const struct pm_segment *segment)
{
	const __u32 end = transport->sequence + transport->size + (transport->flags & PM_TCP_FIN);
	const __s32 gap = (__s32)(transport->sequence - own->account.next_byte);
	/* Keepalives and window probes repeat a byte, or more, that nothing has lost. */
	const bool is_closed = other->account.passage && !other->account.window;
	const bool is_probe = transport->size <= 1 || is_closed;

	if (is_closed && transport->size == 1 && !gap) /* it will be refused */
		return false;
	pm_keep_checkpoints(own, segment);
	if (other->has_acknowledged && !pm_is_after(own->gaps_end, other->acknowledged))
		own->missing = 0; /* they came by another way, or a capture missed them */
	if (gap > 0) {
		own->missing += (__u32)gap;
		own->gaps_end = transport->sequence;
	}
	if (gap >= 0)
		pm_follow_ids(own, transport, segment);
	else if (!is_probe)
		pm_take_old_data(own, other, transport, segment);
	else if (transport->size)
		pm_spoil(other, transport);
	if (pm_is_after(end, own->account.next_byte))
		own->account.next_byte = end;
	return gap >= 0 && transport->size;
}

/* A first block at or below the acknowledgement is of data that came twice (RFC 2883). */
PM_INLINE void pm_take_dsack(struct pm_half *other, const struct pm_timing *timing)
{
	const __u32 size = PM_MAX((__u32)other->account.segment_size, 1U);
	const __u32 bytes = timing->sack_to - timing->sack_from;

	if ((timing->has & PM_HAS_SACK) && !pm_is_after(timing->sack_to, timing->acknowledged) && bytes > 1)
		other->account.needless =
			PM_MIN(other->account.needless + (bytes + size - 1) / size, other->account.resent);
}
