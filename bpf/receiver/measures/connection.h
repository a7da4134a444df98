/*
 * Follows both directions of a TCP connection, for the kernel and `analyze` alike. It only counts and times; user space
 * (receiver/measures) says what that means. For each segment:
 *  1. a hash that is the same both ways finds the connection, in a fixed table of sets, and the segment's half of it;
 *  2. most segments are routine: next in order, in a tick that has had one, and no answer that is awaited. They read no
 *     clock;
 *  3. one that the half has had at another place of this host is left out;
 *  4. any other is timed (trips.h), and tells of loss (losses.h) and of what the senders wait for (holds.h);
 *  5. each round trip goes to user space in a note, with the counts so far.
 */
#pragma once

#include "holds.h"
#include "losses.h"

#define PM_CONNECTIONS_IN_SET 4U
#define PM_IDLE_SECONDS 4U	  /* after which a connection gives way to a new one, */
#define PM_ONE_SIDED_SOONER 16U	  /* and how much sooner if only one end has spoken, as under a flood of SYNs */
#define PM_LONGEST_GAP (1U << 28) /* a segment that is further off is of another connection */
#define PM_SPACINGS_TO_A_NOTE 5U  /* where no round trip comes */

struct pm_connection_set {
	__u64 tags[PM_CONNECTIONS_IN_SET];	 /* each one's hash, made odd; or 0 in a free place */
	__u32 kept_until[PM_CONNECTIONS_IN_SET]; /* ticks */
	__u32 serials[PM_CONNECTIONS_IN_SET];
	struct pm_half halves[2 * PM_CONNECTIONS_IN_SET];
};

/* A connection is two flows, and costs about twice as much as they do. */
PM_INLINE __u32 pm_connection_sets_for(__u32 flow_sets)
{
	return (flow_sets + 3) / 4;
}

PM_INLINE __u64 pm_hash_of_end(const struct pm_address *address, __u32 port)
{
	return pm_mix(pm_mix(0, pm_half_of(address, 0)) ^ port, pm_half_of(address, 1));
}

/* Step 1. With a secret `seed`, nobody can aim at another's connection. */
PM_INLINE void pm_tag_segment(struct pm_segment *segment, const struct pm_flow_key *key, __u64 seed)
{
	const __u64 from = pm_hash_of_end(&key->hosts.src, key->id.src_port);
	const __u64 to = pm_hash_of_end(&key->hosts.dst, key->id.dst_port);

	segment->side = (__u8)((from / 2 - to / 2) >> 63);
	segment->tag = pm_mix(seed, pm_mix(seed, from) + pm_mix(seed, to)) | 1;
}

/* The place with this tag, or any if there is none. */
PM_INLINE __u64 pm_place_of_tag(const struct pm_connection_set *set, __u64 tag)
{
	if (PM_LIKELY(set->tags[0] == tag))
		return 0;

	__u64 place = set->tags[1] == tag ? 1 : set->tags[2] == tag ? 2 : 3;

	PM_OPAQUE(place);
	return place % PM_CONNECTIONS_IN_SET;
}

PM_INLINE struct pm_half *pm_half_at(struct pm_connection_set *set, __u64 place, __u64 side)
{
	__u64 index = 2 * place + side;

	PM_OPAQUE(index);
	return &set->halves[index % (2ULL * PM_CONNECTIONS_IN_SET)];
}

/* Null if the segment's connection is not in the set. */
PM_INLINE struct pm_half *pm_find_half(struct pm_connection_set *set, const struct pm_segment *segment)
{
	const __u64 place = pm_place_of_tag(set, segment->tag);

	return set->tags[place] == segment->tag ? pm_half_at(set, place, segment->side) : 0;
}

PM_INLINE void pm_count_segment(struct pm_half *own, const struct pm_transport *transport,
				const struct pm_segment *segment)
{
	own->account.codepoints[segment->ecn % PM_CODEPOINTS] += segment->segments;
	if (transport->size) {
		own->account.segments += segment->segments;
		own->last_data = pm_pack_data(transport, segment);
	}
}

/* Steps 2 and 3. Returns whether that is all. */
PM_INLINE bool pm_take_quickly(struct pm_half *own, const struct pm_transport *transport,
			       const struct pm_segment *segment)
{
	const struct pm_timing *timing = &segment->timing;

	if (own->place != segment->place)
		return own->place && !pm_is_after(transport->sequence + transport->size, own->account.next_byte) &&
		       (!(transport->flags & PM_TCP_ACK) || !pm_is_after(timing->acknowledged, own->acknowledged));
	if (own->tick != segment->tick || transport->sequence != own->account.next_byte ||
	    (transport->flags & (PM_TCP_SYN | PM_TCP_FIN | PM_TCP_RST)) || (timing->has & PM_HAS_SACK) ||
	    transport->size == 1 || (transport->size && !own->account.segments) ||
	    (own->awaits && !pm_is_after(own->awaited, own->awaits == PM_ECHO ? timing->tsecr : timing->acknowledged)))
		return false;
	own->account.next_byte += transport->size;
	own->account.window = timing->window;
	own->acknowledged = timing->acknowledged;
	own->tsval = timing->tsval;
	own->next_id = (__u16)(timing->id + segment->segments);
	pm_count_segment(own, transport, segment);
	return true;
}

PM_INLINE void pm_begin_half(struct pm_half *own, const struct pm_transport *transport,
			     const struct pm_segment *segment)
{
	own->has_syn = (transport->flags & PM_TCP_SYN) != 0;
	own->account.next_byte = own->account.first_byte = own->gaps_end = transport->sequence + own->has_syn;
	own->account.scale = PM_UNKNOWN_SCALE;
	own->acknowledged = segment->timing.acknowledged;
	own->tsval = segment->timing.tsval;
	own->next_id = segment->timing.id;
	own->began_at = own->noted_at = segment->at;
	own->last_at = own->checkpoint_at = own->data_at = segment->at - PM_LONGEST_TRIP - 1;
}

/* Data on a SYN is left for later: under Fast Open it is sent again if it is refused, and no loss. */
PM_INLINE void pm_take_syn(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
			   const struct pm_segment *segment, bool is_first)
{
	const struct pm_timing *timing = &segment->timing;

	if (timing->has & PM_HAS_SCALE)
		own->account.scale = timing->scale;
	else if (timing->has & PM_HAS_ALL_OPTIONS)
		own->account.scale = other->account.scale = 0;
	own->next_id = (__u16)(timing->id + 1);
	if (is_first)
		pm_await(other, PM_ANSWER_TO_SYN, transport->sequence + 1, transport->sequence + transport->size + 1,
			 segment);
	else if (segment->at - own->last_at > PM_TWIN_WITHIN)
		other->asked.spoilt = PM_SENT_AGAIN;
}

/* The middle of step 4. The verifier takes each of these functions by itself. */
PM_CALLED int pm_follow_sender(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
			       const struct pm_segment *segment)
{
	if (!own || !other || !transport || !segment)
		return 0;
	return pm_follow_sequence(own, other, transport, segment);
}

PM_CALLED int pm_follow_receiver(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
				 struct pm_segment *segment)
{
	if (!own || !other || !transport || !segment)
		return 0;
	pm_take_answer_to(own, other, transport, segment);
	pm_take_dsack(other, &segment->timing);
	/* A sender that paces its data stamps a bare ACK with the time of its next data, and sends it at once. */
	segment->trip.has_tsval = (segment->timing.has & PM_HAS_TSVAL) && segment->trip.promptness != PM_AFTER_LOSS &&
				  (transport->size || pm_ran_dry(own) || segment->at - own->data_at > PM_SECOND);
	return 0;
}

PM_CALLED int pm_take_segment(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
			      const struct pm_segment *segment, bool is_new_data)
{
	if (!own || !other || !transport || !segment)
		return 0;

	const struct pm_timing *timing = &segment->timing;

	if (!(transport->flags & PM_TCP_SYN)) {
		pm_ask(own, other, transport, segment, is_new_data);
		pm_count_segment(own, transport, segment);
	}
	if (!own->has_acknowledged || !pm_is_after(own->acknowledged, timing->acknowledged)) {
		own->acknowledged = timing->acknowledged;
		own->account.window = timing->window;
		if (!(transport->flags & PM_TCP_SYN)) /* whose window has no scale */
			own->widest_window = PM_MAX(own->widest_window, timing->window);
		own->has_acknowledged = (transport->flags & PM_TCP_ACK) != 0;
	}
	if (is_new_data || pm_is_after(timing->tsval, own->tsval))
		own->tsval = timing->tsval;
	if (transport->size) {
		own->data_at = segment->at;
		own->account.segment_size = (__u16)PM_MAX((__u32)own->account.segment_size,
							  transport->size / PM_MAX(segment->segments, 1U));
	}
	own->last_at = segment->at;
	own->tick = segment->tick - (other->awaits && other->asked.is_lone); /* so that the next is not routine */
	own->place = segment->place;
	own->account.ttl = timing->ttl;
	own->account.passage = segment->passage;
	return 0;
}

/* Step 4. Returns whether a note is due. */
PM_INLINE bool pm_follow_halves(struct pm_half *own, struct pm_half *other, const struct pm_transport *transport,
				struct pm_segment *segment)
{
	const bool is_first = !own->place;
	const bool had_data = own->account.segments;
	const bool ends = (transport->flags & (PM_TCP_FIN | PM_TCP_RST)) && !own->account.has_ended;
	bool is_new_data = false;

	own->account.has_ended |= ends;
	if (had_data)
		pm_spend_time(own, other, segment->at);
	if (other->account.segments)
		pm_spend_time(other, own, segment->at);
	if (transport->flags & PM_TCP_RST) {
		other->account.has_ended = 1;
		own->last_at = segment->at;
		return ends && (had_data || other->account.segments);
	}
	if (is_first)
		pm_begin_half(own, transport, segment);
	pm_follow_receiver(own, other, transport, segment);
	if (transport->flags & PM_TCP_SYN)
		pm_take_syn(own, other, transport, segment, is_first);
	else
		is_new_data = pm_follow_sender(own, other, transport, segment);
	pm_take_segment(own, other, transport, segment, is_new_data);

	if (is_first && !other->place) { /* so that a flood from forged addresses costs user space nothing */
		own->noted_at -= segment->spacing;
		return false;
	}

	const __u32 period = segment->spacing * (other->place ? PM_SPACINGS_TO_A_NOTE : 1);

	if (!segment->trip.promptness && (had_data || !own->account.segments) &&
	    (!(had_data || other->account.segments) || (!ends && segment->at - own->noted_at < period)))
		return false;
	own->noted_at = segment->at;
	return true;
}

/* A free place, or that of the connection that has been over for longest; or -1. */
PM_CALLED int pm_place_to_take(const struct pm_connection_set *set, __u32 tick)
{
	int place = -1;
	__s32 longest = -1;

	for (int i = 0; set && i < (int)PM_CONNECTIONS_IN_SET; i++) {
		const __s32 over_for = (__s32)(tick - set->kept_until[i]);

		if (!set->tags[i])
			return i;
		if (over_for > longest) {
			longest = over_for;
			place = i;
		}
	}
	return place;
}

/* Whether its hosts and ports have been taken up again. */
PM_INLINE bool pm_is_of_another(const struct pm_half *own, const struct pm_transport *transport)
{
	if (!own->place || (transport->flags & PM_TCP_RST))
		return false;
	if (transport->flags & PM_TCP_SYN)
		return transport->sequence + 1 != own->account.first_byte;
	return transport->sequence - own->account.next_byte + PM_LONGEST_GAP > 2 * PM_LONGEST_GAP;
}

PM_CALLED int pm_clear_half(struct pm_half *half)
{
	if (half)
		__builtin_memset(half, 0, sizeof(*half));
	return 0;
}

/* For a segment that pm_take_quickly() has left, or whose connection is new. Returns whether a note is due. */
PM_INLINE bool pm_follow(struct pm_connection_set *set, __u32 set_index, const struct pm_transport *transport,
			 struct pm_segment *segment)
{
	__u64 place = pm_place_of_tag(set, segment->tag);
	const bool is_new = set->tags[place] != segment->tag;

	if (is_new) {
		const int taken = transport->flags & (PM_TCP_FIN | PM_TCP_RST) && !transport->size
					  ? -1
					  : pm_place_to_take(set, segment->tick);

		if (taken < 0)
			return false;
		place = (__u32)taken;
	}
	PM_OPAQUE(place);
	place %= PM_CONNECTIONS_IN_SET;

	struct pm_half *own = pm_half_at(set, place, segment->side);
	struct pm_half *other = pm_half_at(set, place, segment->side ^ 1U);

	if (is_new || pm_is_of_another(own, transport)) {
		pm_clear_half(own);
		pm_clear_half(other);
		set->serials[place]++;
		set->tags[place] = segment->tag;
	}
	__builtin_memset(&segment->trip, 0, sizeof(segment->trip));
	segment->index = set_index * PM_CONNECTIONS_IN_SET + (__u32)place;
	segment->serial = set->serials[place];

	const bool is_due = pm_follow_halves(own, other, transport, segment);
	const __u32 kept = PM_IDLE_SECONDS * segment->second / (other->place ? 1 : PM_ONE_SIDED_SOONER);

	set->kept_until[place] = segment->tick + (own->account.has_ended && other->account.has_ended ? 0 : kept);
	return is_due;
}

/* Step 5. */
PM_INLINE void pm_write_note(struct pm_note *note, struct pm_connection_set *set, const struct pm_flow_key *key,
			     const struct pm_segment *segment)
{
	const __u32 place = segment->index % PM_CONNECTIONS_IN_SET;

	note->key = *key;
	note->time = segment->time;
	note->index = segment->index;
	note->serial = segment->serial;
	note->side = segment->side;
	note->tsval = segment->timing.tsval;
	note->place = segment->place;
	note->trip = segment->trip;
	note->accounts[0] = pm_half_at(set, place, segment->side)->account;
	note->accounts[1] = pm_half_at(set, place, segment->side ^ 1U)->account;
}
