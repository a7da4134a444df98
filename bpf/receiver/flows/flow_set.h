/*
 * The table of flows: a fixed array of sets, of which a flow's hash names one. A new flow takes the place of one that
 * is idle or has had only a few packets, or goes without. So a flood can neither grow the table nor end a busy flow.
 * Flows without marks have only the places that flows with marks leave.
 */
#pragma once

#include "../estimators/flow.h"

#define PM_FLOWS_IN_SET 4U
#define PM_ESTABLISHED 8U   /* packets */
#define PM_SECONDS_KEPT 30U /* for which an idle flow with marks is the last to give way to one without */

/* What a packet may do if its flow has no place yet. */
enum pm_claim { PM_NO_CLAIM, PM_PLAIN_CLAIM, PM_MARKED_CLAIM };

struct pm_flow_set {
	__u32 tags[PM_FLOWS_IN_SET]; /* part of each flow's hash, and never 0; or 0 in a free place */
	__u32 last_seen[PM_FLOWS_IN_SET];
	__u8 packets[PM_FLOWS_IN_SET]; /* up to PM_ESTABLISHED */
	__u8 has_marks[PM_FLOWS_IN_SET];
	struct pm_flow flows[PM_FLOWS_IN_SET];
};

PM_INLINE __u32 pm_sets_for(__u32 flows)
{
	return (flows + PM_FLOWS_IN_SET - 1) / PM_FLOWS_IN_SET;
}

PM_INLINE __u32 pm_set_index(__u64 hash, __u32 sets)
{
	return (__u32)((hash >> 32) * sets >> 32);
}

PM_INLINE __u32 pm_tag_of(__u64 hash)
{
	return (__u32)(hash >> 8) | 1;
}

/* Shows the verifier that a place is within its set. */
PM_INLINE __u64 pm_in_set(__u64 place)
{
	PM_OPAQUE(place);
	return place % PM_FLOWS_IN_SET;
}

/* The place with this tag, or any if there is none. A branch for each would make the verifier follow the caller four
 * times. The first has one, since most flows are there and the processor then need not wait for the tags. */
PM_INLINE __u64 pm_place_by_tag(const struct pm_flow_set *set, __u32 tag)
{
	__u64 place = 0;

	if (PM_LIKELY(set->tags[0] == tag))
		return 0;
	PM_UNROLL
	for (__u32 i = 1; i < PM_FLOWS_IN_SET; i++) {
		__s64 below = (__s64)(set->tags[i] ^ tag) - 1;

		PM_OPAQUE(below);
		place |= (__u64)(below >> 63) & i;
	}
	return place;
}

/* The flow's place in the set, or -1. */
PM_INLINE int pm_place_of(const struct pm_flow_set *set, const struct pm_flow_key *key, __u64 hash)
{
	const __u64 place = pm_in_set(pm_place_by_tag(set, pm_tag_of(hash)));
	const struct pm_flow_key *there = &set->flows[place].key;

	if (set->tags[place] != pm_tag_of(hash))
		return -1;
	return pm_raw64(&there->id) == pm_raw64(&key->id) && pm_same_key(&there->hosts, &key->hosts) ? (int)place : -1;
}

/*
 * Returns the new flow's place, or -1. A flow counts as idle after `second` ticks. One that has had a packet in this
 * tick stays, or a crowd of flows would spend its time in taking each other's places.
 */
PM_CALLED int pm_add_flow(struct pm_flow_set *set, const struct pm_flow_key *key, __u32 claim, __u32 second, __u32 now)
{
	__u64 place = PM_FLOWS_IN_SET;
	__u64 best = 0;

	if (!set || !key)
		return -1;
	for (__u32 i = 0; i < PM_FLOWS_IN_SET; i++) {
		const __u64 idle = set->tags[i] ? pm_ticks_since(set->last_seen[i], now) : 1ULL << 40;
		const bool is_better = claim == PM_PLAIN_CLAIM && set->has_marks[i];
		/* Idle flows go first, then those with a lesser claim, and then the one with the fewest packets. */
		__u64 slack = PM_ESTABLISHED - set->packets[i];

		if (claim == PM_MARKED_CLAIM && !set->has_marks[i])
			slack += PM_ESTABLISHED;
		if (idle > second)
			slack = idle + 2ULL * PM_ESTABLISHED;
		if (is_better && idle <= (__u64)PM_SECONDS_KEPT * second)
			slack = idle > second;
		if (slack > best) {
			best = slack;
			place = i;
		}
	}
	PM_OPAQUE(place);
	if (place >= PM_FLOWS_IN_SET ||
	    (set->tags[place] && set->last_seen[place] == now && (claim == PM_PLAIN_CLAIM || set->has_marks[place])))
		return -1;

	struct pm_flow *flow = &set->flows[place];

	__builtin_memset(flow, 0, sizeof(*flow));
	flow->key = *key;
	flow->last_seen = flow->second_start = now;
	set->packets[place] = set->has_marks[place] = 0;
	set->tags[place] = pm_tag_of(pm_hash_of_flow(key));
	return (int)place;
}

/* A handshake starts a flow too, so that there is an answer to why it has no marks. */
PM_INLINE enum pm_claim pm_claim_to_flow(const struct pm_transport *transport, bool sampled)
{
	if (sampled)
		return PM_MARKED_CLAIM;
	return transport->flags & PM_TCP_SYN ? PM_PLAIN_CLAIM : PM_NO_CLAIM;
}

/* The place for the flow of a packet that has just come, or -1. */
PM_INLINE int pm_place_for_packet(struct pm_flow_set *set, const struct pm_flow_key *key, __u64 hash, __u32 claim,
				  bool sampled, __u32 second, __u32 now)
{
	int found = pm_place_of(set, key, hash);

	if (PM_UNLIKELY(found < 0) && claim != PM_NO_CLAIM)
		found = pm_add_flow(set, key, claim, second, now);

	if (found < 0)
		return -1;

	const __u64 place = pm_in_set((__u32)found);

	set->last_seen[place] = now;
	if (PM_UNLIKELY(!set->has_marks[place]))
		set->has_marks[place] = sampled;
	if (PM_UNLIKELY(set->packets[place] < PM_ESTABLISHED))
		set->packets[place]++;
	return (int)place;
}
