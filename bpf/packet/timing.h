/* What the measures need of a TCP segment, beside its pm_transport. */
#pragma once

#include "timestamp.h"

#define PM_MOST_OPTIONS 16 /* with the NOPs between them; more than any stack sends */
#define PM_LARGEST_SCALE 14U

enum pm_has { PM_HAS_TSVAL = 1, PM_HAS_TSECR = 2, PM_HAS_SACK = 4, PM_HAS_SCALE = 8, PM_HAS_ALL_OPTIONS = 16 };

struct pm_timing {
	__u32 acknowledged;
	__u32 tsval;
	__u32 tsecr;
	__u16 window;
	__u16 id; /* IPv4's, or 0 */
	__u8 has; /* enum pm_has. The fields that it does not name are left as they were */
	__u8 ttl;
	__u8 scale;
	__u32 sack_from; /* the first block */
	__u32 sack_to;
};

/* Adds `bit` to `has` if the word is in the frame, which a capture may have cut anywhere. */
PM_INLINE void pm_copy_word(pm_frame *frame, __u32 offset, __u32 *word, struct pm_timing *timing, __u32 bit)
{
	__u32 raw = 0;

	if (!pm_copy(frame, offset, &raw, sizeof(raw)))
		return;
	*word = PM_BIG32(raw);
	timing->has = (__u8)(timing->has | bit);
}

/* Returns the option's length; or 0 at the end of the options, and -1 at the end of the frame. */
PM_CALLED int pm_read_option(pm_frame *frame, __u32 offset, __u32 end, struct pm_timing *timing)
{
	__u8 head[2] = { 0, 0 };

	if (!timing || offset + sizeof(head) > end)
		return 0;
	if (!pm_copy(frame, offset, head, sizeof(head)))
		return -1;

	const __u32 kind = head[PM_TCP_OPTION_KIND];
	const __u32 length = head[PM_TCP_OPTION_LENGTH];

	if (kind == PM_NOP)
		return 1;
	if (kind == PM_END_OF_OPTIONS || length < sizeof(head) || offset + length > end)
		return 0;
	if (kind == PM_TIMESTAMP && length == PM_TIMESTAMP_SIZE) {
		pm_copy_word(frame, offset + PM_TIMESTAMP_TSVAL, &timing->tsval, timing, PM_HAS_TSVAL);
		pm_copy_word(frame, offset + PM_TIMESTAMP_TSECR, &timing->tsecr, timing, PM_HAS_TSECR);
	} else if (kind == PM_SACK && length >= PM_SACK_SIZE) {
		pm_copy_word(frame, offset + PM_SACK_FROM, &timing->sack_from, timing, 0);
		pm_copy_word(frame, offset + PM_SACK_TO, &timing->sack_to, timing, PM_HAS_SACK);
	} else if (kind == PM_WINDOW_SCALE && length == PM_SCALE_SIZE) {
		if (!pm_copy(frame, offset + PM_SCALE_SHIFT, head, 1))
			return -1;
		timing->scale = (__u8)PM_MIN((__u32)head[0], PM_LARGEST_SCALE);
		timing->has |= PM_HAS_SCALE;
	}
	return (int)length;
}

/* Whether the options are none, or the usual timestamp with no SACK after it. Those it reads in place. */
PM_INLINE bool pm_read_usual_options(const struct pm_packet *packet, __u32 offset, __u32 size, struct pm_timing *timing)
{
	timing->has = PM_HAS_ALL_OPTIONS;
	if (size == PM_TCP_OPTIONS)
		return true;

	const __u8 *tcp = pm_direct(packet->frame, pm_bounded(offset), PM_TCP_USUAL_SIZE);

	timing->has = 0;
	if (PM_UNLIKELY(!tcp || !pm_has_usual_timestamp(tcp, size)))
		return false;
	timing->tsval = pm_be32(tcp + PM_TCP_USUAL_TSVAL);
	timing->tsecr = pm_be32(tcp + PM_TCP_USUAL_TSECR);
	timing->has = PM_HAS_TSVAL | PM_HAS_TSECR | PM_HAS_ALL_OPTIONS;
	if (PM_LIKELY(size == PM_TCP_USUAL_SIZE))
		return true;

	const __u8 *next = pm_direct(packet->frame, pm_bounded(offset + PM_TCP_USUAL_SIZE), 4);

	timing->has = PM_HAS_TSVAL | PM_HAS_TSECR;
	return next && next[PM_TCP_OPTION_KIND] > PM_TIMESTAMP; /* as MPTCP's, which comes after any SACK */
}

/* For a packet that is quick or has a spare. */
PM_INLINE int pm_copy_timing(const struct pm_packet *packet, struct pm_timing *timing)
{
	const int place = pm_find_transport(packet);

	if (PM_UNLIKELY(place < 0))
		return place;
	timing->ttl = (__u8)pm_ttl(packet);
	timing->id = (__u16)pm_ipv4_id(packet);

	const __u32 offset = pm_offset_of(place);
	const __u8 *tcp = pm_look(packet, offset, PM_TCP_CHECKSUM);

	if (PM_UNLIKELY(!tcp))
		return pm_unseen(packet, PM_MALFORMED);

	const __u32 size = pm_tcp_header_size(tcp);

	if (PM_UNLIKELY(size < PM_TCP_OPTIONS || offset + size > packet->end))
		return PM_MALFORMED;
	timing->acknowledged = pm_be32(tcp + PM_TCP_ACKNOWLEDGEMENT);
	timing->window = pm_be16(tcp + PM_TCP_WINDOW);
	if (PM_LIKELY(pm_read_usual_options(packet, offset, size, timing)))
		return PM_OK;
	if (packet->quick)
		return PM_GO_SLOW;

	__u32 option = offset + PM_TCP_OPTIONS;
	int length = 1;

	for (int i = 0; i < PM_MOST_OPTIONS && length > 0; i++) {
		length = pm_read_option(packet->frame, option, offset + size, timing);
		option += (__u32)length;
	}
	if (!length)
		timing->has |= PM_HAS_ALL_OPTIONS;
	return PM_OK;
}

PM_CALLED int pm_copy_timing_at(pm_frame *frame, __u32 family, __u32 offset, struct pm_timing *timing)
{
	struct pm_spare spare;
	struct pm_packet packet;

	if (!timing || !pm_parse_ip(frame, family, offset, &spare, &packet))
		return PM_MALFORMED;
	return pm_copy_timing(&packet, timing);
}

/* For a TCP packet. Returns PM_OK or an enum pm_failure. */
PM_INLINE int pm_read_timing(const struct pm_packet *packet, struct pm_timing *timing)
{
	struct pm_packet same = *packet;

	PM_OPAQUE(same.frame); /* or the compiler keeps addresses within it from earlier, which the verifier refuses */
	return same.quick ? pm_copy_timing(&same, timing)
			  : pm_copy_timing_at(same.frame, same.family, same.offset, timing);
}
