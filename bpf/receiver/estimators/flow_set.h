/*
 * The table of flows: a fixed array of sets, of which a flow's hash names one. A new flow takes the place of one that
 * is idle or has had only a few packets, or goes without. So a flood can neither grow the table nor end a busy flow.
 */
#pragma once

#include "flow.h"

#define PM_FLOWS_IN_SET 4U
#define PM_ESTABLISHED 8U /* packets */

struct pm_flow_set {
	__u32 tags[PM_FLOWS_IN_SET]; /* part of each flow's hash, and never 0; or 0 in a free place */
	__u32 last_seen[PM_FLOWS_IN_SET];
	__u8 packets[PM_FLOWS_IN_SET]; /* up to PM_ESTABLISHED */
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

/* The flow's place in the set, or -1. A branch for each tag would make the verifier follow the caller four times. */
PM_INLINE int pm_place_of(const struct pm_flow_set *set, const struct pm_flow_key *key, __u64 hash)
{
	const __u32 highest_bit = 0xffffaa50U; /* two bits for each set of four */
	__u64 matches = 0;

	PM_UNROLL
	for (__u32 i = 0; i < PM_FLOWS_IN_SET; i++) {
		__u64 below = (__u64)(set->tags[i] ^ pm_tag_of(hash)) - 1;

		PM_OPAQUE(below);
		matches |= below >> 63 << i;
	}
	if (!matches)
		return -1;

	const __u64 place = pm_in_set(highest_bit >> 2 * matches);
	const struct pm_flow_key *there = &set->flows[place].key;

	return pm_raw64(&there->id) == pm_raw64(&key->id) && pm_same_key(&there->hosts, &key->hosts) ? (int)place : -1;
}

/*
 * Returns the new flow's place, or -1. A flow counts as idle after `second` ticks. One that has had a packet in this
 * tick stays, or a crowd of flows would spend its time in taking each other's places.
 */
PM_CALLED int pm_add_flow(struct pm_flow_set *set, const struct pm_flow_key *key, __u32 second, __u32 now)
{
	__u64 place = PM_FLOWS_IN_SET;
	__u64 best = 0;

	if (!set || !key)
		return -1;
	for (__u32 i = 0; i < PM_FLOWS_IN_SET; i++) {
		const __u64 idle = set->tags[i] ? pm_ticks_since(set->last_seen[i], now) : 1ULL << 40;
		/* Idle flows go first, and then the one with the fewest packets. */
		const __u64 claim = idle > second ? idle + PM_ESTABLISHED : PM_ESTABLISHED - set->packets[i];

		if (claim > best) {
			best = claim;
			place = i;
		}
	}
	PM_OPAQUE(place);
	if (place >= PM_FLOWS_IN_SET || (set->tags[place] && set->last_seen[place] == now))
		return -1;

	struct pm_flow *flow = &set->flows[place];

	__builtin_memset(flow, 0, sizeof(*flow));
	flow->key = *key;
	flow->last_seen = flow->second_start = now;
	set->packets[place] = 0;
	set->tags[place] = pm_tag_of(pm_hash_of_flow(key));
	return (int)place;
}

/* A handshake starts a flow too, so that there is an answer to why it has no marks. */
PM_INLINE bool pm_starts_flow(const struct pm_transport *transport, bool sampled)
{
	return sampled || (transport->flags & PM_TCP_SYN);
}

/* The place for the flow of a packet that has just come, or -1. */
PM_INLINE int pm_place_for_packet(struct pm_flow_set *set, const struct pm_flow_key *key, __u64 hash, bool create,
				  __u32 second, __u32 now)
{
	int found = pm_place_of(set, key, hash);

	if (PM_UNLIKELY(found < 0) && create)
		found = pm_add_flow(set, key, second, now);

	if (found < 0)
		return -1;

	const __u64 place = pm_in_set((__u32)found);

	set->last_seen[place] = now;
	if (PM_UNLIKELY(set->packets[place] < PM_ESTABLISHED))
		set->packets[place]++;
	return (int)place;
}
