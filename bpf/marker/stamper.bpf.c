// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Does step 1 of queues/watch.h, and queues/draws.h, at TC egress, for a marker that runs at XDP. */
#define PM_STAMPS_FOR_XDP
#undef PM_XDP
#include "queues/watch.h"

SEC("tc")
int on_ethernet(pm_frame *frame)
{
	draw_frame(frame, PM_ETHERNET, bpf_get_prandom_u32());
	watch_frame(frame, PM_ETHERNET);
	return PM_PASS;
}

SEC("tc")
int on_raw_ip(pm_frame *frame)
{
	draw_frame(frame, PM_RAW_IP, bpf_get_prandom_u32());
	watch_frame(frame, PM_RAW_IP);
	return PM_PASS;
}
