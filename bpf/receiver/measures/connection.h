/*
 * What the receiver measures of one TCP connection by itself, with no marks, for the kernel and `analyze` alike:
 *  1. its handshake gives a round trip (handshakes.h);
 *  2. at most one segment in a tick gives a delay, one way (one_way.h);
 *  3. a segment that fills a gap in the sequence was lost once, unless it was only overtaken.
 * All go into its path's pm_measures. Most segments take only pm_is_routine(), which reads no clock.
 */
#pragma once

#include "../../packet/timestamp.h"
#include "handshakes.h"

#define PM_LONGEST_GAP (1U << 30) /* TCP's largest window */
#define PM_USUAL_OVERTAKING 1000U /* the most that reordering delays a segment, where the round trip is not known */

/* Connections that are not known to have begun at the path's least round trip may see only the top of its queue. */
enum pm_method { PM_ONE_WAY, PM_ONE_WAY_JOINED, PM_ROUND_TRIP, PM_METHODS };

struct pm_delays {
	__u64 count;
	__s64 sum;
	__u64 doubt;
};

/* The counts only go up, and wrap. */
struct pm_measures {
	__u32 segments; /* with data */
	__u32 lost;
	__u32 last_segment; /* a tick */
	__u16 longest_tick; /* of its senders' clocks */
	__u8 ttl;
	struct pm_delays delays[PM_METHODS];
};

enum pm_phase { PM_UNSEEN, PM_OPENED, PM_UNTIMED, PM_TIMED };

struct pm_connection {
	__u32 next_byte;
	__u32 tsval;	      /* of the last segment in order; without timestamps, its tick */
	__u32 looked_at;      /* ticks: when a new TSval was last looked at, */
	__u32 data_at;	      /* and when data last came */
	__u32 segments;	      /* that the path has yet to get */
	__u32 missing;	      /* bytes, */
	__u32 gaps_from;      /* the first byte of the newest gaps, */
	__u32 gaps_at;	      /* and when they began */
	__u32 round_trip;     /* of its handshake, or PM_LONGEST_DELAY */
	struct pm_delay trip; /* for the path, which may not exist before there is data */
	__u8 phase;	      /* enum pm_phase */
	__u8 has_trip;
	__u8 has_joined;
	struct pm_one_way way;
};

/* A segment that is not routine. */
struct pm_segment {
	struct pm_timing timing;
	__u32 sequence;
	__u32 size;
	__u32 flags;
	__u32 segments;
	__u32 at;
	__u32 now;    /* a tick, */
	__u32 second; /* and how many make a second */
	__u64 hosts;  /* a hash of both addresses */
};

PM_INLINE void pm_complete_segment(struct pm_segment *segment, const struct pm_transport *transport, __u32 segments,
				   __u32 at, __u32 now, __u32 second)
{
	segment->sequence = transport->sequence;
	segment->size = transport->size;
	segment->flags = transport->flags;
	segment->segments = segments;
	segment->at = at;
	segment->now = now;
	segment->second = second;
}

/* Counts a segment that is next in order and whose time is not needed. `tsval` is as in pm_connection. */
PM_INLINE bool pm_is_routine(struct pm_connection *connection, const struct pm_transport *transport, __u32 tsval,
			     __u32 segments, __u32 now)
{
	if (transport->sequence != connection->next_byte || connection->phase <= PM_OPENED ||
	    (transport->flags & (PM_TCP_SYN | PM_TCP_FIN | PM_TCP_RST)) ||
	    (connection->looked_at != now && connection->tsval != tsval))
		return false;
	connection->next_byte += transport->size;
	connection->tsval = tsval;
	connection->segments += transport->size ? segments : 0;
	return true;
}

PM_INLINE __u32 pm_period_in_ticks(const struct pm_segment *segment)
{
	return PM_FLOOR_PERIOD / 1000000 * segment->second;
}

PM_INLINE void pm_add_delay(struct pm_delays *delays, struct pm_delay delay)
{
	__sync_fetch_and_add(&delays->sum, (__s64)delay.delay);
	__sync_fetch_and_add(&delays->doubt, (__u64)delay.doubt);
	__sync_fetch_and_add(&delays->count, 1);
}

/* For the answer to the SYN that came before `first_byte`. The least round trip may be all queue, so it is the doubt.
 */
PM_INLINE void pm_take_answer_to_syn(struct pm_connection *connection, struct pm_handshakes *handshakes,
				     const struct pm_segment *segment, __u32 first_byte)
{
	const __u32 trip = pm_time_handshake(handshakes, first_byte, segment->at);

	if (trip == PM_LONGEST_DELAY)
		return;

	const __u32 least = pm_note_trip(handshakes, pm_mix(segment->hosts, segment->timing.ttl), trip,
					 pm_period_in_ticks(segment), segment->now);

	connection->round_trip = trip;
	connection->has_trip = least != PM_LONGEST_DELAY;
	connection->trip.doubt = PM_MIN(least, trip);
	connection->trip.delay = (__s32)(trip - connection->trip.doubt);
	connection->has_joined = connection->trip.delay > (__s32)PM_NEARLY_EMPTY;
}

/* For a connection's first segment, a SYN, and the segment after a SYN. */
PM_CALLED int pm_begin_connection(struct pm_connection *connection, struct pm_handshakes *handshakes,
				  const struct pm_segment *segment)
{
	if (!connection || !handshakes || !segment)
		return 0;

	const bool is_syn = segment->flags & PM_TCP_SYN;

	if (is_syn && connection->phase != PM_UNSEEN && segment->sequence + 1 == connection->next_byte)
		return 0;
	if (is_syn || connection->phase == PM_UNSEEN) {
		__builtin_memset(connection, 0, __builtin_offsetof(struct pm_connection, way));
		connection->next_byte = segment->sequence;
		connection->data_at = segment->now - segment->second * is_syn;
		connection->looked_at = segment->now;
		connection->round_trip = PM_LONGEST_DELAY;
		connection->has_joined = 1;
	}
	if (pm_is_opening(segment->flags)) {
		pm_note_opening(handshakes, segment->sequence, segment->at);
		connection->phase = PM_OPENED;
		return 0;
	}
	if (is_syn || (connection->phase == PM_OPENED && !segment->size && !(segment->flags & PM_TCP_FIN)))
		pm_take_answer_to_syn(connection, handshakes, segment,
				      is_syn ? segment->timing.acknowledged : segment->sequence);
	connection->phase = segment->timing.has_timestamp ? PM_TIMED : PM_UNTIMED;
	connection->tsval = segment->timing.tsval;
	pm_start_one_way(&connection->way, segment->timing.tsval, segment->at, connection->round_trip);
	return 0;
}

/*
 * Returns how many of the segments were lost before. One that was overtaken is older than the newest, or comes within
 * a quarter of a round trip, as RFC 8985 has it.
 */
PM_INLINE __u32 pm_follow_sequence(struct pm_connection *connection, const struct pm_segment *segment)
{
	const __u32 end = segment->sequence + segment->size + !!(segment->flags & (PM_TCP_SYN | PM_TCP_FIN));
	const __s32 gap = (__s32)(segment->sequence - connection->next_byte);
	const __u32 soon =
		connection->round_trip != PM_LONGEST_DELAY ? connection->round_trip / 4 : PM_USUAL_OVERTAKING;

	if (gap > 0 && segment->at - connection->gaps_at >= soon / 2) {
		connection->gaps_from = connection->next_byte;
		connection->gaps_at = segment->at;
	}
	if ((__s32)(end - connection->next_byte) > 0 || gap > 0)
		connection->next_byte = end;
	if (gap >= 0) {
		connection->missing = PM_MIN(connection->missing + (__u32)gap, PM_LONGEST_GAP);
		return 0;
	}

	const __u32 filled = PM_MIN(PM_MIN(segment->size, pm_magnitude(gap)), connection->missing);
	const bool is_soon =
		(__s32)(segment->sequence - connection->gaps_from) >= 0 && segment->at - connection->gaps_at < soon;
	const bool is_older = segment->timing.has_timestamp && (__s32)(segment->timing.tsval - connection->tsval) < 0;

	connection->missing -= filled;
	if (!filled || is_soon || is_older)
		return 0;
	return (__u32)(((__u64)segment->segments * filled + segment->size - 1) / segment->size);
}

/*
 * Only the first segment with a TSval counts: the others have waited behind it. After a pause, it left at any time
 * within its tick. A sender that paces its data stamps a bare ACK with the time of its next data, and sends it at once.
 */
PM_INLINE void pm_time_segment(struct pm_connection *connection, struct pm_measures *measures,
			       const struct pm_segment *segment, __s32 ticks)
{
	struct pm_delay delay = { 0, 0 };

	if (connection->phase != PM_TIMED || !segment->timing.has_timestamp ||
	    (!segment->size && segment->now - connection->data_at < segment->second) ||
	    !pm_measure_one_way(&connection->way, segment->timing.tsval, segment->at, &delay) || !measures)
		return;
	if (ticks > 1)
		delay.delay -= (__s32)(connection->way.tick / 2);
	measures->longest_tick = (__u16)PM_MAX(measures->longest_tick, connection->way.tick);
	pm_add_delay(&measures->delays[connection->has_joined ? PM_ONE_WAY_JOINED : PM_ONE_WAY], delay);
}

/* For a segment that is not routine. `measures` is null if it has no path. */
PM_INLINE void pm_measure(struct pm_connection *connection, struct pm_measures *measures,
			  struct pm_handshakes *handshakes, const struct pm_segment *segment)
{
	if (segment->flags & PM_TCP_RST)
		return;
	if (connection->phase <= PM_OPENED || (segment->flags & PM_TCP_SYN))
		pm_begin_connection(connection, handshakes, segment);
	connection->segments += segment->size ? segment->segments : 0;
	if (connection->segments)
		connection->data_at = segment->now;

	const bool is_in_order = (__s32)(segment->sequence - connection->next_byte) >= 0;
	const __s32 ticks = (__s32)(segment->timing.tsval - connection->tsval);
	const __u32 lost = pm_follow_sequence(connection, segment);

	if (is_in_order || ticks > 0)
		connection->tsval = segment->timing.tsval;
	if (ticks > 0 && connection->looked_at != segment->now) {
		/* Microseconds wrap, and would hide a long silence. */
		if (PM_UNLIKELY((__s32)(segment->now - connection->looked_at) > 2 * (__s32)pm_period_in_ticks(segment)))
			pm_start_one_way(&connection->way, segment->timing.tsval, segment->at, PM_LONGEST_DELAY);
		connection->looked_at = segment->now;
		pm_time_segment(connection, measures, segment, ticks);
	}
	if (measures) {
		if (connection->segments)
			__sync_fetch_and_add(&measures->segments, connection->segments);
		if (lost)
			__sync_fetch_and_add(&measures->lost, lost);
		if (connection->has_trip && segment->at - connection->way.floor.at < PM_TICK_FROM &&
		    !connection->way.tick)
			pm_add_delay(&measures->delays[PM_ROUND_TRIP], connection->trip);
		connection->has_trip = 0;
		measures->last_segment = segment->now;
		measures->ttl = segment->timing.ttl;
	}
	connection->segments = 0;
}
