/* The ring of draws.h, which drawer.bpf.c fills too. */
#pragma once

#include "maps.h"

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, PM_DRAWN_BYTES);
} drawn_packets SEC(".maps");

PM_INLINE bool is_drawn(__u32 length, __u32 stride, __u32 random)
{
	return PM_UNLIKELY((__u64)random * stride >> 32 < length) && stride;
}
