/*
 * A packet's probe id: the 16 bits, known to every hop, that choose its threshold.
 *
 * The functions return the id with the flags below, or an enum pm_failure. Without a `spare` they look
 * only at the usual layouts in the frame's first buffer, and so compile to a short run with no calls.
 */
#pragma once

#include "../hash.h"
#include "transport.h"
#include "vxlan.h"

#define PM_PROBE_BITS 0xffff
#define PM_PROBE_SURVIVES_GSO 0x10000 /* every segment cut from this packet has the same id */
#define PM_PROBE_INNER_MARKED 0x20000 /* from pm_inner_probe: the inner packet is ECT(1) */

#define PM_HASHED_BYTES 32U

PM_INLINE __u32 pm_threshold_for(const __u16 *table, int probe)
{
	__u64 index = (__u32)probe;

	PM_OPAQUE(index); /* Linux 6.1 forgets a value's range at a byte swap */
	return table[index & PM_PROBE_BITS];
}

/* For a run of 1 to 32 bytes that is short, and so padded with zeros, or is not in the frame's first buffer. */
PM_INLINE int pm_hash_copy(pm_frame *frame, __u32 offset, __u32 size, struct pm_spare *run)
{
	__builtin_memset(run, 0, PM_HASHED_BYTES);
	PM_OPAQUE(size); /* Linux 6.1 must see that it is not 0 */
	if (!pm_copy(frame, offset, run, (size - 1) % PM_HASHED_BYTES + 1))
		return PM_NO_PROBE;
	return pm_hash((const __u8 *)run, PM_HASHED_BYTES);
}

PM_INLINE int pm_hash_payload(pm_frame *frame, __u32 start, __u32 end, struct pm_spare *spare)
{
	const __u8 *run = pm_direct(frame, pm_bounded(start), PM_HASHED_BYTES);

	if (PM_LIKELY(run && start + PM_HASHED_BYTES <= end))
		return pm_hash(run, PM_HASHED_BYTES);
	if (!spare)
		return PM_NEEDS_SPARE;
	return start < end ? pm_hash_copy(frame, start, PM_MIN(end - start, PM_HASHED_BYTES), spare) : PM_NO_PROBE;
}

/* Walks TCP options in any order. */
PM_CALLED int pm_find_timestamp(pm_frame *frame, __u32 offset, __u32 end)
{
	/* Options fill at most 40 bytes, so at most 30 can come before the timestamp's 10. */
	for (int i = 0; i <= 30 && offset + 10 <= end; i++) {
		__u8 option[6];

		if (!pm_copy(frame, offset, option, sizeof(option)))
			return PM_NO_PROBE;
		if (option[0] == 8 && option[1] == 10)
			return PM_PROBE_SURVIVES_GSO | option[4] << 8 | option[5];
		if (option[0] == 0 || (option[0] != 1 && option[1] < 2))
			break;
		offset += option[0] == 1 ? 1 : option[1];
	}
	return PM_NO_TIMESTAMP;
}

PM_INLINE int pm_unusual_timestamp(pm_frame *frame, __u32 options, __u32 end, const struct pm_spare *spare)
{
	if (options + 10 > end)
		return PM_NO_TIMESTAMP;
	return spare ? pm_find_timestamp(frame, options, end) : PM_NEEDS_SPARE;
}

/* Whether the header fits in `room`, and its options start with two NOPs and the timestamp. Reads 24 bytes. */
PM_INLINE bool pm_has_usual_timestamp(const __u8 *tcp, __u32 room)
{
	const __u32 size = pm_tcp_header_size(tcp);

	return pm_raw32(tcp + 20) == PM_BIG32(0x0101080aU) && size >= 32 && size <= room;
}

PM_INLINE int pm_tcp_probe(pm_frame *frame, const struct pm_packet *packet, __u32 offset, __u32 mode,
			   struct pm_spare *spare)
{
	const __u8 *usual = pm_direct(frame, pm_bounded(offset), 28);

	if (PM_LIKELY(mode == PM_PROBE_AUTO && usual && pm_has_usual_timestamp(usual, packet->end - offset)))
		return PM_PROBE_SURVIVES_GSO | pm_be16(usual + 26);

	const __u32 id = pm_id(packet);
	const __u8 *tcp = pm_peek(frame, offset, 16, spare);

	if (PM_UNLIKELY(!tcp))
		return spare ? PM_NO_PROBE : PM_NEEDS_SPARE;

	const __u32 end = offset + pm_tcp_header_size(tcp);

	if (PM_UNLIKELY(end < offset + 20 || end > packet->end))
		return PM_NO_PROBE;
	if (mode == PM_PROBE_AUTO) {
		const int timestamp = pm_unusual_timestamp(frame, offset + 20, end, spare);

		if (timestamp != PM_NO_TIMESTAMP)
			return timestamp;
		if (id)
			return (int)id;
	}
	/* The sequence and acknowledgement numbers. */
	return pm_hash(tcp + 4, 8);
}

/* The IP header may itself be in `spare`, so nothing reads it once the spare has been used again. */
PM_INLINE int pm_own_probe(pm_frame *frame, const struct pm_packet *packet, __u32 mode, struct pm_spare *spare)
{
	const int transport = pm_find_transport(frame, packet, spare);

	if (PM_UNLIKELY(transport < 0))
		return transport;

	const __u32 protocol = (__u32)transport & 0xffU;
	const __u32 offset = (__u32)transport >> 8;

	if (mode == PM_PROBE_IPID && packet->family == PM_IPV4)
		return (int)pm_id(packet);
	if (protocol == PM_TCP)
		return pm_tcp_probe(frame, packet, offset, mode, spare);
	if (mode == PM_PROBE_AUTO && pm_id(packet))
		return (int)pm_id(packet);
	/* From after the ports and checksums, which NAT and offloads rewrite. */
	return pm_hash_payload(frame, offset + (protocol == PM_SCTP ? 12 : 8), packet->end, spare);
}

/* pm_own_probe for the IP packet at `offset`, whatever its layout. */
PM_CALLED int pm_probe_with_spare(pm_frame *frame, __u32 family, __u32 offset, __u32 mode)
{
	struct pm_spare spare;
	struct pm_packet packet;

	if (!pm_parse_ip(frame, family, offset, &spare, &packet))
		return PM_MALFORMED;
	return pm_own_probe(frame, &packet, mode, &spare);
}

/*
 * If the IP packet at `offset` is VXLAN to `port`: the probe id of the packet inside. Else PM_NOT_VXLAN.
 * The two calls are not nested, because all frames together get only 512 bytes of stack.
 */
PM_INLINE int pm_inner_probe(pm_frame *frame, __u32 family, __u32 offset, __u32 mode, __u32 port)
{
	const int inner = pm_find_inner(frame, family, offset, port);

	if (inner < 0)
		return inner;

	const int probe = pm_probe_with_spare(frame, (__u32)inner >> 1 & 1, (__u32)inner >> 2, mode);

	return probe < 0 ? PM_NO_PROBE : probe | (inner & 1) * PM_PROBE_INNER_MARKED;
}

/* With `quick`, gives PM_NEEDS_SPARE rather than make a call. */
PM_INLINE int pm_probe(pm_frame *frame, const struct pm_packet *packet, const struct pm_wire *wire, bool quick)
{
	if (PM_UNLIKELY(wire->shared_vxlan_port)) {
		const int inner = quick ? PM_NEEDS_SPARE
					: pm_inner_probe(frame, packet->family, packet->offset, wire->probe,
							 wire->shared_vxlan_port);

		if (inner != PM_NOT_VXLAN)
			return inner;
	}
	return quick ? pm_own_probe(frame, packet, wire->probe, 0)
		     : pm_probe_with_spare(frame, packet->family, packet->offset, wire->probe);
}
