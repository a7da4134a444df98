/* Where the fields that we read are, in bytes from the start of their header; and the headers' sizes. */
#pragma once

enum pm_field {
	PM_ETHERNET_TYPE = 12,
	PM_ETHERNET_SIZE = 14,

	PM_VLAN_TYPE = 2,
	PM_VLAN_SIZE = 4,

	PM_PPPOE_VERSION = 0,
	PM_PPPOE_CODE = 1,
	PM_PPPOE_PROTOCOL = 6,
	PM_PPPOE_SIZE = 8, /* with PPP's protocol field */

	PM_IP_VERSION = 0,  /* in the high four bits. IPv4 has its header's length, in words, in the low four */
	PM_IP_ECN_BYTE = 1, /* IPv4's TOS; or the low half of IPv6's traffic class, in the high four bits */

	PM_IPV4_LENGTH = 2,
	PM_IPV4_ID = 4,
	PM_IPV4_FRAGMENT = 6,
	PM_IPV4_TTL = 8,
	PM_IPV4_PROTOCOL = 9,
	PM_IPV4_CHECKSUM = 10,
	PM_IPV4_SOURCE = 12,
	PM_IPV4_DESTINATION = 16,
	PM_IPV4_SIZE = 20, /* without options */

	PM_IPV6_PAYLOAD_LENGTH = 4,
	PM_IPV6_NEXT_HEADER = 6,
	PM_IPV6_HOP_LIMIT = 7,
	PM_IPV6_SOURCE = 8,
	PM_IPV6_DESTINATION = 24,
	PM_IPV6_SIZE = 40,

	PM_EXTENSION_NEXT_HEADER = 0,
	PM_EXTENSION_LENGTH = 1,
	PM_FRAGMENT_OFFSET = 2, /* in the high 13 bits of 16 */
	PM_FRAGMENT_SIZE = 8,

	PM_SOURCE_PORT = 0, /* these three are the same for TCP, UDP and SCTP */
	PM_DESTINATION_PORT = 2,
	PM_PORTS_SIZE = 4,

	PM_TCP_SEQUENCE = 4,
	PM_TCP_ACKNOWLEDGEMENT = 8,
	PM_TCP_DATA_OFFSET = 12, /* in the high four bits, in words */
	PM_TCP_FLAGS = 13,
	PM_TCP_WINDOW = 14,
	PM_TCP_CHECKSUM = 16,
	PM_TCP_OPTIONS = 20,
	PM_TCP_USUAL_TSVAL = 24, /* if the options start with two NOPs and the timestamp */
	PM_TCP_USUAL_TSECR = 28,
	PM_TCP_USUAL_SIZE = 32,

	PM_TCP_OPTION_KIND = 0,
	PM_TCP_OPTION_LENGTH = 1,
	PM_TIMESTAMP_TSVAL = 2,
	PM_TIMESTAMP_TSECR = 6,
	PM_TIMESTAMP_SIZE = 10,
	PM_SACK_FROM = 2, /* of the first block */
	PM_SACK_TO = 6,
	PM_SACK_SIZE = 10,
	PM_SCALE_SHIFT = 2,
	PM_SCALE_SIZE = 3,

	PM_UDP_LENGTH = 4,
	PM_UDP_SIZE = 8,
	PM_SCTP_SIZE = 12,

	PM_VXLAN_SIZE = 8,
	PM_GENEVE_TYPE = 2,
	PM_GENEVE_SIZE = 8, /* without options, as is GRE's */
	PM_GRE_TYPE = 2,
	PM_GRE_SIZE = 4,
};
