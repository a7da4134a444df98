/* TCP's timestamp option (RFC 7323). */
#pragma once

#include "transport.h"

enum pm_tcp_option { PM_END_OF_OPTIONS = 0, PM_NOP = 1, PM_WINDOW_SCALE = 3, PM_SACK = 5, PM_TIMESTAMP = 8 };

#define PM_USUAL_OPTIONS (PM_NOP << 24 | PM_NOP << 16 | PM_TIMESTAMP << 8 | PM_TIMESTAMP_SIZE)

/* Walks TCP options in any order. Returns TSval, or an enum pm_failure. */
PM_CALLED __s64 pm_find_timestamp(pm_frame *frame, __u32 offset, __u32 end)
{
	/* Options fill at most 40 bytes, so at most 30 can come before the timestamp's 10. */
	for (int i = 0; i <= 30 && offset + PM_TIMESTAMP_SIZE <= end; i++) {
		__u8 option[PM_TIMESTAMP_TSVAL + 4];
		const __u8 *value = option + PM_TIMESTAMP_TSVAL;

		if (!pm_copy(frame, offset, option, sizeof(option)))
			return PM_NO_PROBE_ID;

		const __u32 kind = option[PM_TCP_OPTION_KIND];
		const __u32 length = option[PM_TCP_OPTION_LENGTH];

		if (kind == PM_TIMESTAMP && length == PM_TIMESTAMP_SIZE) /* by bytes, since it is not aligned */
			return (__u32)value[0] << 24 | (__u32)value[1] << 16 | (__u32)value[2] << 8 | value[3];
		if (kind == PM_END_OF_OPTIONS || (kind != PM_NOP && length < 2))
			break;
		offset += kind == PM_NOP ? 1 : length;
	}
	return PM_NO_TIMESTAMP;
}

PM_INLINE __s64 pm_unusual_timestamp(const struct pm_packet *packet, __u32 options, __u32 end)
{
	if (options + PM_TIMESTAMP_SIZE > end)
		return PM_NO_TIMESTAMP;
	return packet->quick ? (__s64)PM_GO_SLOW : pm_find_timestamp(packet->frame, options, end);
}

/* Whether the header fits in `room`, and its options start with two NOPs and the timestamp. */
PM_INLINE bool pm_has_usual_timestamp(const __u8 *tcp, __u32 room)
{
	const __u32 size = pm_tcp_header_size(tcp);

	return pm_raw32(tcp + PM_TCP_OPTIONS) == PM_BIG32((__u32)PM_USUAL_OPTIONS) && size >= PM_TCP_USUAL_SIZE &&
	       size <= room;
}
