/* The maps that the marker, the stamper and the timer share. */
#pragma once

#include "maps.h"

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct pm_queue_memory));
} queue_memory SEC(".maps");

PM_INLINE struct pm_queue_memory *queues(void)
{
	const __u32 only = 0;

	return bpf_map_lookup_elem(&queue_memory, &only);
}

/* The link's slot, or PM_LINK_SLOTS if it is not watched. */
PM_INLINE __u32 watched_slot(const struct pm_queue_memory *memory, __u32 ifindex)
{
	PM_UNROLL
	for (__u32 i = 0; i < PM_LINK_TRIES; i++) {
		const __u32 slot = PM_LINK_SLOT(ifindex, i);

		if (memory->ifindexes[slot] == ifindex)
			return slot;
	}
	return PM_LINK_SLOTS;
}

PM_INLINE struct pm_watched_link *link_in(struct pm_queue_memory *memory, __u64 slot)
{
	PM_OPAQUE(slot);
	return slot < PM_LINK_SLOTS ? &memory->links[slot] : 0;
}
