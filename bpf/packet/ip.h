/* The IP header, and the way from it to the transport header. */
#pragma once

#include "../wire.h"
#include "address.h"
#include "link.h"

#define PM_MAX_EXTENSIONS 8

enum pm_protocol {
	PM_HOP_BY_HOP = 0,
	PM_ICMP = 1,
	PM_TCP = 6,
	PM_UDP = 17,
	PM_ROUTING = 43,
	PM_FRAGMENT = 44,
	PM_AUTHENTICATION = 51,
	PM_ICMPV6 = 58,
	PM_DESTINATION_OPTIONS = 60,
	PM_SCTP = 132,
};

/* Why a packet yields nothing. Functions return these in place of a result that is never negative. */
enum pm_failure {
	PM_MALFORMED = -1,
	PM_LATER_FRAGMENT = -2,
	PM_NO_PROBE = -3,
	PM_NO_TIMESTAMP = -4,
	PM_NOT_VXLAN = -5,
	PM_NEEDS_SPARE = -6, /* the answer takes more work than a caller without a pm_spare has asked for */
};

/* An IP packet whose header is readable and whose length fits its frame. */
struct pm_packet {
	const __u8 *header;
	__u32 family;
	__u32 offset;
	__u32 after_header; /* the offset of what follows the header and any IPv4 options */
	__u32 end;	    /* the offset of the first byte after the packet */
};

PM_INLINE __u32 pm_family_of(__u32 ethertype)
{
	return ethertype == PM_ETH_IPV4 ? PM_IPV4 : PM_IPV6;
}

PM_INLINE __u32 pm_tos(const struct pm_packet *packet)
{
	return packet->family == PM_IPV4 ? packet->header[1] : pm_be16(packet->header) >> 4 & 0xffU;
}

PM_INLINE __u32 pm_ecn(const struct pm_packet *packet)
{
	return (packet->family == PM_IPV4 ? packet->header[1] : packet->header[1] >> 4) & 3U;
}

PM_INLINE __u32 pm_ttl(const struct pm_packet *packet)
{
	return packet->header[packet->family == PM_IPV4 ? 8 : 7];
}

PM_INLINE __u32 pm_id(const struct pm_packet *packet)
{
	return packet->family == PM_IPV4 ? pm_be16(packet->header + 4) : 0;
}

PM_INLINE __u32 pm_next_protocol(const struct pm_packet *packet)
{
	return packet->header[packet->family == PM_IPV4 ? 9 : 6];
}

PM_INLINE const __u8 *pm_source_bytes(const struct pm_packet *packet)
{
	return packet->header + (packet->family == PM_IPV4 ? 12 : 8);
}

PM_INLINE const __u8 *pm_destination_bytes(const struct pm_packet *packet)
{
	return packet->header + (packet->family == PM_IPV4 ? 16 : 24);
}

PM_INLINE struct pm_address pm_source(const struct pm_packet *packet)
{
	return pm_address_at(pm_source_bytes(packet), packet->family);
}

PM_INLINE struct pm_address pm_destination(const struct pm_packet *packet)
{
	return pm_address_at(pm_destination_bytes(packet), packet->family);
}

PM_INLINE __u32 pm_fixed_header_size(__u32 family)
{
	return family == PM_IPV4 ? 20 : 40;
}

/* Checks the header that the caller has found, and fills in the rest. A length of 0 is BIG TCP or a jumbogram. */
PM_INLINE bool pm_check_header(pm_frame *frame, struct pm_packet *packet, bool quick)
{
	const __u8 *ip = packet->header;

	if (PM_UNLIKELY(!ip))
		return false;
	if (PM_UNLIKELY(packet->family == PM_IPV4 ? ip[0] < 0x45 || ip[0] > (quick ? 0x45 : 0x4f) : ip[0] >> 4 != 6))
		return false;

	const __u32 length = pm_be16(ip + (packet->family == PM_IPV4 ? 2 : 4));
	const bool may_have_options = packet->family == PM_IPV4 && !quick;

	packet->after_header =
		packet->offset + (may_have_options ? (ip[0] & 15U) * 4 : pm_fixed_header_size(packet->family));
	packet->end = packet->offset + length + (packet->family == PM_IPV4 ? 0 : 40);
	if (quick)
		return packet->end > packet->after_header && packet->end <= pm_known_length(frame);
	if (PM_UNLIKELY(!length))
		packet->end = pm_length(frame);
	return packet->end >= packet->after_header &&
	       (PM_LIKELY(packet->end <= pm_known_length(frame)) || packet->end <= pm_length(frame));
}

/* With `quick`, also refuses a packet with IPv4 options, no payload, or a length that takes a call to check. */
PM_INLINE bool pm_parse_ip_as(pm_frame *frame, __u32 family, __u32 offset, struct pm_spare *spare,
			      struct pm_packet *packet, bool quick)
{
	packet->family = family;
	packet->offset = offset;
	packet->after_header = packet->end = 0;
	packet->header = family == PM_IPV4 ? pm_peek(frame, offset, pm_fixed_header_size(PM_IPV4), spare)
					   : pm_peek(frame, offset, pm_fixed_header_size(PM_IPV6), spare);
	return pm_check_header(frame, packet, quick);
}

PM_INLINE bool pm_parse_ip(pm_frame *frame, __u32 family, __u32 offset, struct pm_spare *spare,
			   struct pm_packet *packet)
{
	return pm_parse_ip_as(frame, family, offset, spare, packet, false);
}

PM_INLINE bool pm_is_extension(__u32 protocol)
{
	const __u64 extensions = 1ULL << PM_HOP_BY_HOP | 1ULL << PM_ROUTING | 1ULL << PM_FRAGMENT |
				 1ULL << PM_AUTHENTICATION | 1ULL << PM_DESTINATION_OPTIONS;

	return protocol < 64 && (extensions >> protocol & 1);
}

PM_CALLED int pm_skip_extensions(pm_frame *frame, __u32 protocol, __u32 offset, __u32 end)
{
	for (int i = 0; i < PM_MAX_EXTENSIONS; i++) {
		__u8 header[4];

		if (!pm_copy(frame, offset, header, sizeof(header)))
			return PM_MALFORMED;
		if (protocol == PM_FRAGMENT && (header[2] || header[3] >> 3))
			return PM_LATER_FRAGMENT;
		if (protocol == PM_AUTHENTICATION)
			offset += (header[1] + 2U) * 4;
		else
			offset += protocol == PM_FRAGMENT ? 8 : (header[1] + 1U) * 8;
		protocol = header[0];
		if (offset > end || offset > PM_MAX_OFFSET)
			return PM_MALFORMED;
		if (!pm_is_extension(protocol))
			return (int)(offset << 8 | protocol);
	}
	return PM_MALFORMED;
}

/* The transport protocol in the low byte, with its header's offset above; or an enum pm_failure. */
PM_INLINE int pm_find_transport(pm_frame *frame, const struct pm_packet *packet, bool past_extensions)
{
	const __u32 protocol = pm_next_protocol(packet);

	if (PM_UNLIKELY(packet->family == PM_IPV4 && (pm_raw16(packet->header + 6) & PM_BIG16((__u16)0x1fff))))
		return PM_LATER_FRAGMENT;
	if (PM_LIKELY(packet->family == PM_IPV4 || !pm_is_extension(protocol)))
		return (int)(packet->after_header << 8 | protocol);
	if (!past_extensions)
		return PM_NEEDS_SPARE;
	return pm_skip_extensions(frame, protocol, packet->after_header, packet->end);
}
