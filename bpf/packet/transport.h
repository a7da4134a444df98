/* What the receiver reads of a transport header: which flow a packet is in, and how it follows the one before. */
#pragma once

#include "ip.h"

/* Offsets and flags. TCP, UDP and SCTP all start with their two ports. */
#define PM_PORTS_SIZE 4
#define PM_TCP_SEQUENCE 4
#define PM_TCP_FLAGS 13
#define PM_TCP_START_SIZE 14 /* up to and including the flags */

enum pm_tcp_flag { PM_TCP_SYN = 0x02, PM_TCP_PSH = 0x08, PM_TCP_ACK = 0x10, PM_TCP_ECE = 0x40, PM_TCP_CWR = 0x80 };

/* What tells the flows between two hosts apart. Ports are in network byte order, and 0 if there are none. */
struct __attribute__((aligned(8))) pm_flow_id {
	__u16 src_port;
	__u16 dst_port;
	__u16 protocol;
	__u16 dscp; /* 0 for TCP, whose connection has one price whatever its DSCP */
};

struct pm_transport {
	struct pm_flow_id id;
	__u32 size;	/* TCP's payload; for other protocols, with their header */
	__u32 sequence; /* this and the flags are TCP's */
	__u32 flags;
};

PM_INLINE __u32 pm_tcp_header_size(const __u8 *tcp)
{
	return (tcp[12] >> 4) * 4U;
}

/* Returns 0 or an enum pm_failure. A header that is cut short counts as none. `spare` is as for pm_peek. */
PM_INLINE int pm_read_transport(pm_frame *frame, const struct pm_packet *packet, struct pm_transport *transport,
				struct pm_spare *spare)
{
	const int found = pm_find_transport(frame, packet, spare);

	if (PM_UNLIKELY(found < 0))
		return found;

	const __u32 protocol = (__u32)found & 0xffU;
	const __u32 offset = (__u32)found >> 8;

	transport->id.protocol = (__u16)protocol;
	transport->id.dscp = (__u16)(protocol == PM_TCP ? 0 : pm_tos(packet) >> 2);
	transport->size = packet->end - offset;
	if (protocol != PM_TCP && protocol != PM_UDP && protocol != PM_SCTP)
		return 0;

	const __u8 *header = protocol == PM_TCP ? pm_peek(frame, offset, PM_TCP_START_SIZE, spare)
						: pm_peek(frame, offset, PM_PORTS_SIZE, spare);

	if (PM_UNLIKELY(!header))
		return spare ? 0 : PM_NEEDS_SPARE;
	transport->id.src_port = pm_raw16(header);
	transport->id.dst_port = pm_raw16(header + 2);
	if (protocol == PM_TCP) {
		transport->size -= PM_MIN(pm_tcp_header_size(header), transport->size);
		transport->sequence = pm_be32(header + PM_TCP_SEQUENCE);
		transport->flags = header[PM_TCP_FLAGS];
	}
	return 0;
}

/* pm_read_transport for the IP packet at `offset`, whatever its layout. */
PM_CALLED int pm_transport_with_spare(pm_frame *frame, __u32 family, __u32 offset, struct pm_transport *transport)
{
	struct pm_spare spare;
	struct pm_packet packet;

	if (!transport || !pm_parse_ip(frame, family, offset, &spare, &packet))
		return PM_MALFORMED;
	return pm_read_transport(frame, &packet, transport, &spare);
}
