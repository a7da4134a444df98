/*
 * Round trips from here to either end, on our own clock. One packet in each direction is timed at once:
 *  1. a SYN or a SYN-ACK, until its answer;
 *  2. data, from its first byte until the ACK or SACK that covers that, and is only a limit if data is sent again;
 *  3. while a half has no data in flight, a new TSval until its echo.
 * An end may answer late. But it had not got the packet when it sent the one before its answer, so each trip is a
 * range.
 */
#pragma once

#include "half.h"

#define PM_LEAST_SPACING (20 * PM_MILLISECOND)
#define PM_LONGEST_TRIP (60 * PM_SECOND)
#define PM_BEFORE_ANY_TIMER (30 * PM_MILLISECOND) /* no stack delays an ACK for less than 40 ms */

PM_INLINE void pm_await(struct pm_half *other, enum pm_awaited kind, __u32 answer, __u32 end,
			const struct pm_segment *segment)
{
	struct pm_timed *asked = &other->asked;

	other->awaits = PM_NO_ANSWER; /* another CPU may have the other half's packet in hand */
	asked->started_at = segment->at;
	asked->sent_at = asked->second_sent_at = segment->at + (kind == PM_ANSWER_TO_DATA ? segment->held : 0);
	asked->end = asked->second_end = end;
	asked->is_lone = kind == PM_ANSWER_TO_DATA && segment->segments == 1;
	asked->is_opening = kind == PM_ANSWER_TO_SYN;
	asked->spoilt = 0;
	other->awaited = answer;
	other->awaits = (__u8)kind;
}

/* Unless user space has its hands full, a young connection is timed more often, since its queue grows quickly. */
PM_INLINE bool pm_may_ask(const struct pm_half *own, const struct pm_half *other, const struct pm_segment *segment)
{
	const __u32 since = segment->at - other->asked.started_at;

	return since >= segment->spacing ||
	       (segment->spacing == PM_LEAST_SPACING && since >= (segment->at - own->began_at) / 2);
}

/* For a segment that is not a SYN, before `own` has taken its TSval. */
PM_INLINE void pm_ask(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
		      const struct pm_segment *segment, bool is_new_data)
{
	const __u32 end = transport->sequence + transport->size;
	const bool is_first = own->has_syn && transport->sequence == own->account.first_byte;

	if (!other->account.passage || (other->account.passage & PM_IS_OWN))
		return;
	if (!is_new_data) {
		const bool ends_handshake =
			is_first && !other->account.segments && segment->at - own->began_at < PM_SECOND;

		if (other->awaits || !(segment->timing.has & PM_HAS_TSVAL) || pm_in_flight(own, other) ||
		    !(ends_handshake ||
		      (pm_is_after(segment->timing.tsval, own->tsval) && pm_may_ask(own, other, segment))))
			return;
		pm_await(other, PM_ECHO, segment->timing.tsval, 0, segment);
		other->asked.is_opening = ends_handshake;
	} else if (other->awaits == PM_ANSWER_TO_DATA && other->asked.is_lone && !other->asked.spoilt) {
		other->asked.second_sent_at = segment->at + segment->held;
		other->asked.second_end = end;
		other->asked.is_lone = 0;
	} else if (other->awaits == PM_ECHO || ((!other->awaits || (other->asked.spoilt & PM_SENT_AGAIN)) &&
						(is_first || pm_may_ask(own, other, segment)))) {
		pm_await(other, PM_ANSWER_TO_DATA, transport->sequence + 1, end, segment);
		other->asked.is_opening = is_first && segment->at - own->began_at < PM_SECOND;
	}
}

/* For data that comes again, or late. */
PM_INLINE void pm_spoil(struct pm_half *other, const struct pm_transport *transport)
{
	if (other->awaits != PM_ANSWER_TO_DATA)
		return;
	other->asked.spoilt |= PM_HELD_UP;
	if (!pm_is_after(other->awaited, transport->sequence + transport->size) &&
	    pm_is_after(other->asked.second_end, transport->sequence))
		other->asked.spoilt |= PM_SENT_AGAIN;
}

/* While a window closes, an ACK may wait for the application to read. */
PM_INLINE bool pm_closes_window(const struct pm_half *own, const struct pm_transport *transport,
				const struct pm_timing *timing)
{
	return !transport->size && timing->window < own->account.window && timing->window <= own->widest_window / 2;
}

/* For an answer that is no echo. */
PM_INLINE enum pm_promptness pm_promptness_of(const struct pm_half *own, const struct pm_half *other,
					      const struct pm_transport *transport, const struct pm_segment *segment,
					      __u32 reached)
{
	const struct pm_timing *timing = &segment->timing;
	const bool shrinks = timing->window < own->account.window;
	const bool is_narrow = timing->window <= own->widest_window / 2;

	if (transport->size && !(transport->flags & PM_TCP_SYN))
		return PM_WHENEVER;
	if (!own->asked.is_opening && !(timing->has & PM_HAS_SACK) && is_narrow)
		return pm_closes_window(own, transport, timing) ? PM_UNREAD : PM_WHENEVER;
	if (pm_is_after(reached, own->asked.second_end))
		return PM_WHENEVER;
	if (own->asked.is_opening || (timing->has & PM_HAS_SACK) || segment->at - own->last_at < PM_BEFORE_ANY_TIMER)
		return PM_AT_ONCE;
	if (shrinks)
		return PM_WHENEVER;
	return timing->acknowledged - own->acknowledged > PM_MAX((__u32)other->account.segment_size, PM_LEAST_SEGMENT)
		       ? PM_AT_ONCE
		       : PM_MAYBE_DELAYED;
}

/* Fills in the segment's trip, if it is an answer. Call before `own` has taken the segment. */
PM_INLINE void pm_take_answer_to(struct pm_half *own, const struct pm_half *other, const struct pm_transport *transport,
				 struct pm_segment *segment)
{
	const struct pm_timing *timing = &segment->timing;
	const struct pm_timed *asked = &own->asked;
	const bool is_echo = own->awaits == PM_ECHO;
	const bool is_sacked = !is_echo && (timing->has & PM_HAS_SACK) &&
			       own->awaited - 1 - timing->sack_from < timing->sack_to - timing->sack_from;
	const __u32 reached = is_echo ? timing->tsecr : is_sacked ? timing->sack_to : timing->acknowledged;

	if (!own->awaits || !(transport->flags & PM_TCP_ACK) || (is_echo && !(timing->has & PM_HAS_TSECR)) ||
	    pm_is_after(own->awaited, reached))
		return;
	own->awaits = PM_NO_ANSWER;

	const __u32 sent_at = pm_is_after(reached, asked->end) ? asked->second_sent_at : asked->sent_at;
	const __u32 trip = segment->at - sent_at;

	if (trip > PM_LONGEST_TRIP || (segment->passage & PM_IS_OWN))
		return;
	segment->trip.longest = trip;
	if (asked->spoilt && (asked->spoilt != PM_HELD_UP || !is_sacked)) {
		segment->trip.longest = segment->at - asked->sent_at;
		segment->trip.promptness = pm_closes_window(own, transport, timing) ? PM_UNREAD : PM_AFTER_LOSS;
		return;
	}
	segment->trip.shortest = own->last_at - sent_at <= trip ? own->last_at - sent_at : 0;
	segment->trip.is_opening = asked->is_opening;
	segment->trip.promptness =
		(__u8)(is_echo ? PM_WHENEVER : pm_promptness_of(own, other, transport, segment, reached));
	if (!own->least_trip || trip < own->least_trip)
		own->least_trip = trip;
}
