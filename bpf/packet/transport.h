/* What the receiver reads of a transport header: which flow a packet is in, and how it follows the one before. */
#pragma once

#include "ip.h"

enum pm_tcp_flag {
	PM_TCP_FIN = 0x01,
	PM_TCP_SYN = 0x02,
	PM_TCP_RST = 0x04,
	PM_TCP_PSH = 0x08,
	PM_TCP_ACK = 0x10,
	PM_TCP_ECE = 0x40,
	PM_TCP_CWR = 0x80,
};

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
	return (tcp[PM_TCP_DATA_OFFSET] >> 4) * 4U;
}

/* For a packet that is quick or has a spare. */
PM_INLINE int pm_copy_transport(const struct pm_packet *packet, struct pm_transport *transport)
{
	const int place = pm_find_transport(packet);

	if (PM_UNLIKELY(place < 0))
		return place;

	const __u32 protocol = pm_protocol_at(place);
	const __u32 offset = pm_offset_of(place);

	transport->id.protocol = (__u16)protocol;
	transport->id.dscp = (__u16)(protocol == PM_TCP ? 0 : pm_dscp(packet));
	transport->size = packet->end - offset;
	if (protocol != PM_TCP && protocol != PM_UDP && protocol != PM_SCTP)
		return PM_OK;

	const __u8 *header =
		protocol == PM_TCP ? pm_look(packet, offset, PM_TCP_WINDOW) : pm_look(packet, offset, PM_PORTS_SIZE);

	if (PM_UNLIKELY(!header))
		return pm_unseen(packet, PM_OK);
	transport->id.src_port = pm_raw16(header + PM_SOURCE_PORT);
	transport->id.dst_port = pm_raw16(header + PM_DESTINATION_PORT);
	if (protocol == PM_TCP) {
		transport->size -= PM_MIN(pm_tcp_header_size(header), transport->size);
		transport->sequence = pm_be32(header + PM_TCP_SEQUENCE);
		transport->flags = header[PM_TCP_FLAGS];
	}
	return PM_OK;
}

/* pm_copy_transport for the IP packet at `offset`, whatever its layout. */
PM_CALLED int pm_copy_transport_at(pm_frame *frame, __u32 family, __u32 offset, struct pm_transport *transport)
{
	struct pm_spare spare;
	struct pm_packet packet;

	if (!transport || !pm_parse_ip(frame, family, offset, &spare, &packet))
		return PM_MALFORMED;
	return pm_copy_transport(&packet, transport);
}

/* Fills in a zeroed `transport`, and returns PM_OK or an enum pm_failure. A header that is cut short counts as none. */
PM_INLINE int pm_read_transport(const struct pm_packet *packet, struct pm_transport *transport)
{
	return packet->quick ? pm_copy_transport(packet, transport)
			     : pm_copy_transport_at(packet->frame, packet->family, packet->offset, transport);
}
