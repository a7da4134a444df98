/*
 * XDP runs before routing, so the marker asks which link a packet will leave by. A lookup costs several times as much
 * as all the rest, so answers are remembered:
 *  1. by destination, until the agent starts a new epoch, if the agent knows that nothing else can matter;
 *  2. else by flow, on each CPU, until the next tick.
 */
#pragma once

#include "../hash.h"
#include "../hooks/forms.h"
#include "maps.h"

#define PM_AF_INET 2
#define PM_AF_INET6 10
#define PM_DSCP_AND_FLOW_LABEL 0x0fcfffffU /* in IPv6's first word */
#define PM_DESTINATION_BITS 15
#define PM_DEPENDS_ON_FLOW 0xffffffffU

/* In pairs, the newer first. Each has a tag above an ifindex or PM_DEPENDS_ON_FLOW. As one word, it needs no lock. */
volatile __u64 destinations[1 << PM_DESTINATION_BITS][2] __attribute__((aligned(16)));

/* Multipath routes may hash on the ports or the flow label, and rules may match on them. */
PM_INLINE __u32 ports_of(const struct pm_packet *packet)
{
	const __u8 *ports = pm_direct(packet->frame, pm_bounded(packet->after_header), PM_PORTS_SIZE);
	const __u32 protocol = pm_next_protocol(packet);

	return ports && (protocol == PM_TCP || protocol == PM_UDP) ? pm_raw32(ports) : 0;
}

PM_INLINE __u32 flow_info_of(const struct pm_packet *packet)
{
	return pm_raw32(packet->header) & PM_BIG32(PM_DSCP_AND_FLOW_LABEL);
}

PM_INLINE int describe_flow(const struct pm_packet *packet, void *lookup)
{
	struct bpf_fib_lookup *query = lookup;
	const __u32 ports = PM_BIG32(ports_of(packet));
	const struct pm_address src = pm_source(packet);
	const struct pm_address dst = pm_destination(packet);

	query->ifindex = packet->frame->ingress_ifindex;
	query->l4_protocol = (__u8)pm_next_protocol(packet);
	query->sport = PM_BIG16((__u16)(ports >> 16));
	query->dport = PM_BIG16((__u16)ports);
	if (packet->family == PM_IPV4) {
		query->family = PM_AF_INET;
		query->tos = (__u8)(pm_tos(packet) & ~3U);
		query->ipv4_src = src.word[3];
		query->ipv4_dst = dst.word[3];
		return PM_OK;
	}
	query->family = PM_AF_INET6;
	query->flowinfo = flow_info_of(packet);
	PM_UNROLL
	for (int i = 0; i < 4; i++) {
		query->ipv6_src[i] = src.word[i];
		query->ipv6_dst[i] = dst.word[i];
	}
	return PM_OK;
}

/* The ifindex of the outgoing link, or 0 for a packet that this host will not forward. */
PM_CALLED __u32 look_up_route(pm_frame *frame, __u32 family, __u32 offset)
{
	struct bpf_fib_lookup query = {};

	if (handle_ip_at(frame, family, offset, describe_flow, &query) != PM_OK)
		return 0;

	const long result = bpf_fib_lookup(frame, &query, sizeof(query), 0);

	return result == BPF_FIB_LKUP_RET_SUCCESS || result == BPF_FIB_LKUP_RET_NO_NEIGH ? query.ifindex : 0;
}

/* A hash of all that describe_flow() reads, and of the tick, so that an entry lasts only until the next one. */
PM_INLINE __u64 route_key(const struct pm_packet *packet)
{
	const __u8 *src = pm_source_bytes(packet);
	const __u8 *dst = pm_destination_bytes(packet);
	const __u64 protocol = pm_next_protocol(packet);
	const __u64 hash = pm_mix(0, bpf_jiffies64() << 40 | protocol << 32 | packet->frame->ingress_ifindex);
	const __u64 ports = (__u64)ports_of(packet) << 32;

	if (packet->family == PM_IPV4)
		return pm_mix(pm_mix(hash, ports | (pm_tos(packet) & ~3U)), pm_raw64(src)); /* both addresses */

	const __u64 source = pm_mix(pm_mix(ports | flow_info_of(packet), pm_raw64(src)), pm_raw64(src + 8));

	return pm_mix(pm_mix(pm_mix(hash, pm_raw64(dst)), pm_raw64(dst + 8)), source);
}

/* As in `destinations`, an entry is one word, with a tag above the ifindex. */
PM_INLINE __u32 route_of_flow(const struct pm_packet *packet, volatile __u64 *recent)
{
	const __u64 key = route_key(packet);
	const __u64 tag = (__u32)(key >> (32 - PM_ROUTE_BITS));
	volatile __u64 *place = &recent[key >> (64 - PM_ROUTE_BITS)];
	__u64 entry = *place;

	if (PM_UNLIKELY(entry >> 32 != tag))
		*place = entry = tag << 32 | look_up_route(packet->frame, packet->family, packet->offset);
	return (__u32)entry;
}

/* Even a plain route may be for one DSCP, and a link may belong to a VRF or not forward at all. */
PM_INLINE __u64 destination_key(const struct pm_packet *packet)
{
	const __u8 *dst = pm_destination_bytes(packet);
	const __u64 entrance = (__u64)packet->frame->ingress_ifindex << 8 | (pm_tos(packet) & ~3U);

	if (packet->family == PM_IPV4)
		return pm_mix(0, entrance << 32 | pm_be32(dst));
	return pm_mix(pm_mix(pm_mix(0, entrance), pm_raw64(dst)), pm_raw64(dst + 8));
}

PM_INLINE bool takes_all(const struct pm_routing *routing, __u64 ifindex)
{
	return routing->takes_all[ifindex / 64 % PM_ROUTING_WORDS] >> ifindex % 64 & 1;
}

PM_INLINE __u32 route(const struct pm_packet *packet, const struct pm_routing *routing, __u64 *recent)
{
	const __u64 key = destination_key(packet);
	volatile __u64 *pair = destinations[key >> (64 - PM_DESTINATION_BITS)];
	const __u64 tag = (__u32)(key >> (32 - PM_DESTINATION_BITS)) + routing->epoch;
	__u64 entry = pair[0];

	if (PM_UNLIKELY(entry >> 32 != tag))
		entry = pair[1];
	if (PM_LIKELY(entry >> 32 == tag))
		return PM_LIKELY((__u32)entry != PM_DEPENDS_ON_FLOW) ? (__u32)entry : route_of_flow(packet, recent);

	const __u32 ifindex = look_up_route(packet->frame, packet->family, packet->offset);

	pair[1] = pair[0];
	pair[0] = tag << 32 | (takes_all(routing, ifindex) ? ifindex : PM_DEPENDS_ON_FLOW);
	return ifindex;
}
