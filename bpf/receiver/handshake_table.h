/* The receiver's pm_handshakes, which the program for departures writes too. */
#pragma once

#include "measures/handshakes.h"

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct pm_handshakes);
} handshakes SEC(".maps");

PM_INLINE struct pm_handshakes *all_handshakes(void)
{
	const __u32 only = 0;

	return bpf_map_lookup_elem(&handshakes, &only);
}

PM_INLINE __u32 microseconds(void)
{
	return (__u32)(bpf_ktime_get_ns() / 1000);
}
