/*
 * The receiver's table of paths, which the feedback program reads too. It is allocated whole at the start, and is not
 * LRU: a flood of sources can neither grow it nor push a path out. Only a sample adds one.
 *
 * A hash map would be enough, but its lookup costs as much as all the rest of receiving. So the paths are in an array,
 * and the hash map is asked for a path's slot only when the hints do not lead to it.
 */
#pragma once

#include "maps.h"

#define PM_CACHE_LINE 64U

struct pm_receiver_memory receiver_memory;

/* --max-paths sets the size of all three. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct pm_slot);
} slots SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 1);
	__type(key, struct pm_path_key);
	__type(value, __u32);
} slot_of SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_QUEUE);
	__uint(max_entries, 1);
	__type(value, __u32);
} free_slots SEC(".maps");

PM_INLINE struct pm_slot *slot_at(__u32 index)
{
	return bpf_map_lookup_elem(&slots, &index);
}

/* Does nothing if the table is full, or if another CPU adds the same path first. */
PM_CALLED int add_path(const struct pm_path_key *key)
{
	__u32 index = 0;

	if (!key)
		return 0;
	if (bpf_map_pop_elem(&free_slots, &index)) {
		if (!slot_at(receiver_memory.slots_taken))
			return 0;
		index = __sync_fetch_and_add(&receiver_memory.slots_taken, 1);
	}

	struct pm_slot *slot = slot_at(index);

	if (!slot)
		return 0;
	slot->key = *key;
	__builtin_memset(&slot->path, 0, sizeof(slot->path));
	pm_start_path(&slot->path, (__u32)bpf_jiffies64());
	if (bpf_map_update_elem(&slot_of, &slot->key, &index, BPF_NOEXIST)) {
		bpf_map_push_elem(&free_slots, &index, 0);
		return 0;
	}
	slot->hash = pm_hash_of_key(key) | 1;
	return 0;
}

/* The path's slot, or -1. A function of its own, so that its stack is not part of every caller's. */
PM_CALLED int look_up_slot(const struct pm_path_key *key)
{
	if (!key)
		return -1;

	const struct pm_path_key on_stack = *key; /* Linux 6.1 takes no function's argument as a key */
	const __u32 *index = bpf_map_lookup_elem(&slot_of, &on_stack);

	return index ? (int)*index : -1;
}

/* Null if the slot is no longer that path's. */
PM_INLINE struct pm_path *path_at(__u32 index, __u64 hash)
{
	struct pm_slot *slot = slot_at(index);

	return slot && slot->hash == (hash | 1) ? &slot->path : 0;
}

/* BPF has no prefetch. Loads that nothing waits for let the cache misses of a large table overlap. */
PM_INLINE void fetch_early(const void *start, __u32 size)
{
	const volatile __u8 *bytes = start;

	PM_UNROLL
	for (__u32 at = 0; at < size; at += PM_CACHE_LINE)
		(void)bytes[at];
	if (size > 1)
		(void)bytes[size - 1];
}

PM_INLINE __u32 *hints_for(__u64 hash)
{
	return receiver_memory.hints[hash >> (64 - PM_HINT_BITS)];
}

PM_INLINE __u32 tag_of_hint(__u64 hash)
{
	return (__u32)(hash >> (32 - PM_HINT_BITS)) >> PM_SLOT_BITS << PM_SLOT_BITS;
}

/* Any slot, if no hint or several have the tag. Without branches, which a large table would make hard to predict. */
PM_INLINE __u32 hinted_slot(__u64 hash)
{
	const __u32 *hints = hints_for(hash);
	__u64 index = 0;

	PM_UNROLL
	for (__u32 i = 0; i < PM_HINTS_IN_SET; i++) {
		const __u64 untagged = hints[i] ^ tag_of_hint(hash);
		__s64 below = (__s64)untagged - (1 << PM_SLOT_BITS);

		PM_OPAQUE(below);
		index |= untagged & (__u64)(below >> 63);
	}
	return (__u32)index;
}

PM_INLINE void add_hint(__u64 hash, __u32 index)
{
	__u32 *hints = hints_for(hash);

	PM_UNROLL
	for (__u32 i = PM_HINTS_IN_SET - 1; i > 0; i--)
		hints[i] = hints[i - 1];
	hints[0] = tag_of_hint(hash) | index;
}

/* Sets `index` too. */
PM_INLINE struct pm_path *locate_path(const struct pm_path_key *key, __u64 hash, bool adds, __u32 *index)
{
	*index = hinted_slot(hash);

	struct pm_slot *slot = slot_at(*index);

	if (slot && adds)
		fetch_early(slot, sizeof(*slot));
	if (PM_UNLIKELY(!slot || !slot->hash || !pm_same_key(&slot->key, key))) {
		int found = look_up_slot(key);

		if (found < 0 && adds) {
			add_path(key);
			found = look_up_slot(key);
		}
		if (found < 0)
			return 0;
		*index = (__u32)found;
		add_hint(hash, *index);
		slot = slot_at((__u32)found);
		/* User space may be removing the path, and the map reuses what it frees at once. */
		if (!slot || !pm_same_key(&slot->key, key))
			return 0;
	}
	return &slot->path;
}

PM_INLINE struct pm_path *find_path(const struct pm_path_key *key)
{
	__u32 index = 0;

	return locate_path(key, pm_hash_of_key(key), false, &index);
}
