/* Draws the packets that pass a line's device, each with a chance in proportion to its size, for its rate and fillers.
 */
#pragma once

#include "../hooks/forms.h"
#include "connection_table.h"

const volatile __u32 watches_lines; /* fixed before loading, so the verifier drops what is not needed */

PM_INLINE int describe_passing(const struct pm_packet *packet, void *state)
{
	struct pm_passing *passing = state;
	struct pm_transport transport = {};

	pm_read_transport(packet, &transport);
	pm_store_flow_key(&passing->key, packet, &transport);
	return PM_OK;
}

PM_CALLED int tell_of_passing(pm_frame *frame, int framing, __u32 place, __u32 stride)
{
	const __u32 size = pm_length(frame);
	struct pm_passing passing = {
		.place = place, .size = size, .bytes = PM_MAX(size, stride), .is_forwarded = frame->ingress_ifindex != 0
	};

	/* A sudden flood leaves half of the ring to the connections' notes, until it has a longer stride. */
	if (bpf_ringbuf_query(&notes, BPF_RB_AVAIL_DATA) < bpf_ringbuf_query(&notes, BPF_RB_RING_SIZE) / 2 &&
	    in_thorough_form(frame, framing, describe_passing, &passing) == PM_OK)
		bpf_ringbuf_output(&notes, &passing, sizeof(passing), BPF_RB_NO_WAKEUP);
	return 0;
}

PM_INLINE void draw_for_line(pm_frame *frame, enum pm_framing framing, bool arrives)
{
	if (!watches_lines)
		return;

	const __u32 place = pm_place_at(device_of(frame), arrives);
	const __u32 stride = receiver_memory.strides[place % PM_STRIDES];

	if (stride && PM_UNLIKELY((__u64)bpf_get_prandom_u32() * stride >> 32 < pm_length(frame)))
		tell_of_passing(frame, framing, place, stride);
}
