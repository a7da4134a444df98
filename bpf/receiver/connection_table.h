/* The table for measures/connection.h, which the programs for arrivals and departures share, and the ring for its
 * notes. */
#pragma once

#include "path_table.h"

/* --max-flows sets the size. It is mappable only because such an array starts at a cache line. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct pm_connection_set);
} connection_sets SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, PM_NOTES_BYTES);
} notes SEC(".maps");

PM_INLINE __u32 set_index_of(const struct pm_segment *segment)
{
	return pm_set_index(segment->tag, receiver_memory.connection_sets);
}

PM_INLINE struct pm_half *find_half(const struct pm_segment *segment)
{
	const __u32 index = set_index_of(segment);
	struct pm_connection_set *set = bpf_map_lookup_elem(&connection_sets, &index);

	return set ? pm_find_half(set, segment) : 0;
}

/* Returns whether a note is due. `leaves_at` is the packet's time of departure, if it has one. */
PM_CALLED int follow_connection(const struct pm_transport *transport, struct pm_segment *segment, __u64 leaves_at)
{
	if (!transport || !segment)
		return 0;

	const __u32 index = set_index_of(segment);
	struct pm_connection_set *set = bpf_map_lookup_elem(&connection_sets, &index);

	/* A crowd that finds no room costs no reading of the clock. */
	if (!set || (!pm_find_half(set, segment) && pm_place_to_take(set, segment->tick) < 0))
		return 0;
	segment->time = bpf_ktime_get_ns() / 1000;

	const __u64 held = leaves_at / 1000 - segment->time;

	segment->at = (__u32)segment->time;
	segment->held = held < PM_LONGEST_TRIP ? (__u32)held : 0;
	segment->second = PM_SETTINGS_IN_FORCE(receiver_memory)->estimation.second_ticks;
	segment->spacing = receiver_memory.spacing;
	return pm_follow(set, index, transport, segment);
}

/* If the ring is full, the next note has its counts. */
PM_CALLED int send_note(const struct pm_flow_key *key, const struct pm_segment *segment)
{
	if (!key || !segment)
		return 0;

	const __u32 index = set_index_of(segment);
	struct pm_connection_set *set = bpf_map_lookup_elem(&connection_sets, &index);
	struct pm_note *note = set ? bpf_ringbuf_reserve(&notes, sizeof(*note), 0) : 0;

	if (note) {
		pm_write_note(note, set, key, segment);
		bpf_ringbuf_submit(note, BPF_RB_NO_WAKEUP);
	}
	return 0;
}
