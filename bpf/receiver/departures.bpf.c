// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Gives the TCP segments that leave to the receiver's connections. It only reads. */
#include "../hooks/forms.h"
#include "../hooks/scope_match.h"
#include "draws.h"

/* Packets of any kind, for the devices' load. */
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} departed SEC(".maps");

/* When pacing will let the packet go, or 0. */
PM_INLINE __u64 leaving_time_of(const pm_frame *frame)
{
#ifdef PM_XDP
	(void)frame;
	return 0;
#else
	return frame->tstamp;
#endif
}

struct departure {
	struct pm_flow_key key;
	struct pm_transport transport;
	struct pm_segment segment;
};

PM_INLINE int see_off(const struct pm_packet *packet, void *room)
{
	struct departure *departure = room;
	struct pm_segment *segment = &departure->segment;
	const struct pm_scope *scope = &PM_SETTINGS_IN_FORCE(receiver_memory)->scope;
	pm_frame *frame = packet->frame;

	departure->transport = (struct pm_transport){};

	int failure = pm_read_transport(packet, &departure->transport);

	if (failure || departure->transport.id.protocol != PM_TCP)
		return failure;
	PM_OPAQUE(scope);
	failure = check_prefixes(scope, packet, pm_destination_bytes(packet));
	if (failure)
		return failure == PM_OUT_OF_SCOPE ? PM_OK : failure;
	pm_store_flow_key(&departure->key, packet, &departure->transport);
	segment->ecn = (__u8)pm_ecn(packet);
	segment->passage = (__u8)((frame->ingress_ifindex ? PM_IS_FORWARDED : PM_IS_OWN) |
				  (pm_has_dscp(scope->dscps, packet) ? 0 : PM_IS_OUT_OF_SCOPE));
	failure = pm_read_timing(packet, &segment->timing);
	if (failure)
		return failure;
	segment->segments = segments_of(frame);
	segment->tick = (__u32)bpf_jiffies64();
	segment->place = pm_place_at(device_of(frame), false);
	pm_tag_segment(segment, &departure->key, receiver_memory.seed);

	struct pm_half *half = find_half(segment);

	if ((!half || !pm_take_quickly(half, &departure->transport, segment)) &&
	    follow_connection(&departure->transport, segment, leaving_time_of(frame)))
		send_note(&departure->key, segment);
	return PM_OK;
}

PM_CALLED int see_off_thoroughly(pm_frame *frame, int framing, struct departure *departure)
{
	return in_thorough_form(frame, framing, see_off, departure);
}

PM_INLINE void depart_frame(pm_frame *frame, enum pm_framing framing)
{
	struct departure departure = {};
	__u64 *count = on_this_cpu(&departed);

	draw_for_line(frame, framing, false);
	if (count)
		++*count;
	if (in_quick_form(frame, framing, see_off, &departure) == PM_GO_SLOW)
		see_off_thoroughly(frame, framing, &departure);
}

SEC(PM_SECTION)
int on_ethernet(pm_frame *frame)
{
	depart_frame(frame, PM_ETHERNET);
	return PM_PASS;
}

SEC(PM_SECTION)
int on_raw_ip(pm_frame *frame)
{
	depart_frame(frame, PM_RAW_IP);
	return PM_PASS;
}
