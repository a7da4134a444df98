/* What names a path, which is a pair of hosts whatever their routes, and what names a flow. */
#pragma once

#include "../../packet/transport.h"
#include "../estimators/sample.h"

struct __attribute__((aligned(8))) pm_path_key {
	struct pm_address src;
	struct pm_address dst;
};

struct pm_flow_key {
	struct pm_path_key hosts; /* never grouped by prefix */
	struct pm_flow_id id;
};

PM_INLINE struct pm_path_key pm_key_of(const struct pm_estimation *estimation, __u32 family,
				       const struct pm_path_key *hosts)
{
	const struct pm_address *mask = &estimation->group[family];
	const struct pm_path_key key = { pm_masked(hosts->src, mask), pm_masked(hosts->dst, mask) };

	return key;
}

/* Two words as they lie in memory. A load of both just after a store of each would stall the processor. */
PM_INLINE __u64 pm_pair(__u32 first, __u32 second)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
	return (__u64)second << 32 | first;
#else
	return (__u64)first << 32 | second;
#endif
}

PM_INLINE __u64 pm_half_of(const struct pm_address *address, int half)
{
	return pm_pair(address->word[2 * half], address->word[2 * half + 1]);
}

PM_INLINE __u64 pm_packed_id(const struct pm_flow_id *id)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
	return pm_pair((__u32)id->dst_port << 16 | id->src_port, (__u32)id->dscp << 16 | id->protocol);
#else
	return pm_pair((__u32)id->src_port << 16 | id->dst_port, (__u32)id->protocol << 16 | id->dscp);
#endif
}

/* Stores the key as it will be loaded. */
PM_INLINE void pm_store_flow_key(struct pm_flow_key *to, const struct pm_packet *packet,
				 const struct pm_transport *transport)
{
	const volatile struct pm_flow_id *id = &transport->id; /* or one load would wait for four stores */
	const struct pm_flow_key key = { { pm_source(packet), pm_destination(packet) },
					 { id->src_port, id->dst_port, id->protocol, id->dscp } };
	const __u64 words[] = { pm_half_of(&key.hosts.src, 0), pm_half_of(&key.hosts.src, 1),
				pm_half_of(&key.hosts.dst, 0), pm_half_of(&key.hosts.dst, 1), pm_packed_id(&key.id) };

	PM_UNROLL
	for (__u64 i = 0; i < sizeof(words) / sizeof(words[0]); i++)
		PM_STORE(__u64, (__u8 *)to + i * sizeof(words[0]), words[i]);
}

PM_INLINE bool pm_same_key(const struct pm_path_key *a, const struct pm_path_key *b)
{
	PM_UNROLL
	for (__u64 at = 0; at < sizeof(*a); at += 8)
		if (pm_raw64((const __u8 *)a + at) != pm_raw64((const __u8 *)b + at))
			return false;
	return true;
}

/* The high halves come first, so that for IPv4 they cost nothing. */
PM_INLINE __u64 pm_hash_of_key(const struct pm_path_key *key)
{
	const __u64 high = pm_mix(pm_mix(0, pm_half_of(&key->src, 0)), pm_half_of(&key->dst, 0));

	return pm_mix(pm_mix(pm_mix(high, pm_half_of(&key->src, 1)), pm_half_of(&key->dst, 1)), 0);
}

/* For IPv4 it takes two products, one after the other. */
PM_INLINE __u64 pm_hash_of_flow(const struct pm_flow_key *key)
{
	const struct pm_path_key *hosts = &key->hosts;
	const __u64 high = pm_mix(pm_mix(0, pm_half_of(&hosts->src, 0)), pm_half_of(&hosts->dst, 0));
	const __u64 middle = pm_mix(high, pm_pair(hosts->src.word[2], hosts->dst.word[2]));

	return pm_mix(pm_mix(middle, pm_pair(hosts->src.word[3], hosts->dst.word[3])),
		      pm_packed_id(&key->id) * 0xd6e8feb86659fd93ULL);
}
