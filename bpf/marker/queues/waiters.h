/* The table of what flows have lately waited. CPUs may race on an entry, which costs at most one wrong sample. */
#pragma once

#include "../../hash.h"
#include "../../packet/transport.h"
#include "maps.h"

#define PM_USUAL_SEGMENT 1500U

/* In seconds. */
#define PM_KEPT_FOR 1  /* after its last packet, a waiter cannot be replaced */
#define PM_FRESH_FOR 3 /* a wait stands for packets other than the waiter's next few */
#define PM_REMEMBERED_FOR 30

PM_INLINE __u64 pm_mix_addresses(__u64 hash, const struct pm_packet *packet)
{
	const __u8 *both = pm_source_bytes(packet);

	if (packet->family == PM_IPV4)
		return pm_mix(hash, (__u64)pm_raw32(both) << 32 | pm_raw32(both + 4)); /* they are not aligned */
	return pm_mix(pm_mix(pm_mix(hash, pm_raw64(both)), pm_raw64(both + 8)),
		      pm_mix(pm_mix(0, pm_raw64(both + 16)), pm_raw64(both + 24)));
}

/* `labels` is whatever else a qdisc may classify by. */
PM_INLINE __u64 pm_hosts_key(const struct pm_queue_memory *memory, const struct pm_packet *packet, __u32 ifindex,
			     __u64 labels)
{
	return pm_mix_addresses(pm_mix(memory->seed ^ ((__u64)ifindex << 6 | pm_dscp(packet)) << 20, labels), packet);
}

PM_INLINE __u64 pm_flow_key(__u64 hosts, const struct pm_flow_id *id)
{
	return pm_mix(hosts, (__u64)id->protocol << 32 | (__u64)id->src_port << 16 | id->dst_port);
}

PM_INLINE __u32 pm_check_of(__u64 key)
{
	return (__u32)(key >> (32 - PM_WAITER_SET_BITS)) | 1;
}

PM_INLINE struct pm_waiter *pm_set_of(struct pm_queue_memory *memory, __u64 key)
{
	return memory->waiters[key >> (64 - PM_WAITER_SET_BITS)];
}

PM_INLINE struct pm_waiter *pm_find_waiter(struct pm_queue_memory *memory, __u64 key)
{
	struct pm_waiter *set = pm_set_of(memory, key);

	PM_UNROLL
	for (int way = 0; way < PM_WAITER_WAYS; way++)
		if (set[way].check == pm_check_of(key))
			return &set[way];
	return 0;
}

PM_INLINE bool pm_is_within(const struct pm_queue_memory *memory, __u32 seconds, __u32 then, __u32 now)
{
	/* From both sides, since a period's end lies ahead, and ticks wrap. */
	return now - then + seconds * memory->ticks_per_second <= 2 * seconds * memory->ticks_per_second;
}

/* Finds the waiter, or gives it the place of an idle one; or null. */
PM_INLINE struct pm_waiter *pm_claim_waiter(struct pm_queue_memory *memory, __u64 key, __u32 now)
{
	struct pm_waiter *found = pm_find_waiter(memory, key);

	if (PM_LIKELY(found))
		return found;

	struct pm_waiter *set = pm_set_of(memory, key);
	struct pm_waiter *oldest = !set[0].check || now - set[0].measured > now - set[1].measured ? &set[0] : &set[1];

	if (!set[1].check)
		oldest = &set[1];
	if (oldest->check && (pm_is_within(memory, PM_KEPT_FOR, oldest->period_end, now) ||
			      pm_is_within(memory, PM_KEPT_FOR, oldest->measured, now)))
		return 0;

	const struct pm_waiter fresh = { pm_check_of(key), PM_NEVER, now, 0, now, 0, 0, 0, 0 };

	*oldest = fresh;
	return oldest;
}

/*
 * Counts a packet, and says whether to time it. The packet is drawn at random from as many as the last period had,
 * because the first of a burst waits less than the others.
 */
PM_INLINE bool pm_takes_turn(const struct pm_queue_memory *memory, const struct pm_watched_link *link,
			     struct pm_waiter *waiter, __u32 size, __u32 now)
{
	const __u32 longest_period = memory->ticks_per_second;

	if (PM_UNLIKELY(waiter->period_end - now - 1 >= longest_period)) {
		/* It has been sending all this time, and none of its stamps came back. */
		if (!pm_is_within(memory, PM_FRESH_FOR, waiter->measured, waiter->period_end))
			waiter->wait = PM_NEVER;

		const __u32 eighth = waiter->wait == PM_NEVER ? 0 : waiter->wait / 8 / memory->tick_length;

		waiter->chosen = (__u16)((pm_mix(now, waiter->bytes) >> 32) * waiter->count >> 32);
		waiter->count = 0;
		waiter->period_end = now + PM_MIN(PM_MAX(link->spacing, eighth), longest_period);
	}
	waiter->bytes += size;
	return waiter->count++ == waiter->chosen;
}

/* For a timed packet. Returns the bytes that follow the first segment in the waiter's usual one. */
PM_INLINE __u32 pm_learn_size(struct pm_waiter *waiter, __u64 size)
{
	const __u64 weight = PM_MAX(size, waiter->usual_size / 16);

	waiter->usual_size = (__u32)((size * weight + (__u64)waiter->usual_size * waiter->usual_size) /
				     (weight + waiter->usual_size + 1));
	return waiter->usual_size > 2 * PM_USUAL_SEGMENT ? waiter->usual_size - PM_USUAL_SEGMENT : 0;
}

PM_INLINE bool pm_knows_wait(const struct pm_queue_memory *memory, const struct pm_waiter *waiter, __u32 seconds,
			     __u32 now)
{
	return waiter && waiter->wait != PM_NEVER && pm_is_within(memory, seconds, waiter->measured, now);
}

/* The waiter that tells most about a flow's next packet: its own, else its hosts'; or null. */
PM_INLINE const struct pm_waiter *pm_best_waiter(struct pm_queue_memory *memory, const struct pm_waiter *own,
						 __u64 hosts, __u32 now)
{
	if (PM_LIKELY(pm_knows_wait(memory, own, PM_REMEMBERED_FOR, now)))
		return own;

	const struct pm_waiter *shared = pm_find_waiter(memory, hosts);

	return pm_knows_wait(memory, shared, PM_FRESH_FOR, now) ? shared : 0;
}

PM_INLINE __u32 pm_level_of_waiter(const struct pm_queue_memory *memory, const struct pm_watched_link *link,
				   const struct pm_waiter *waiter, __u32 now)
{
	__u64 wait = waiter->wait;

	/* A flow that has paused does not go on with a wait that no queue of the link has now. One that has not can go
	 * for two periods without being timed. */
	if (PM_UNLIKELY((__s32)(now - waiter->measured) >
			(__s32)(PM_KEPT_FOR * memory->ticks_per_second + 2 * link->spacing)))
		wait = PM_MIN(wait, link->worst_wait);

	__u64 step = (wait * memory->steps_per_wait + (1U << 23)) >> 24;

	PM_OPAQUE(step);
	if (step > PM_WAIT_STEPS)
		step = PM_WAIT_STEPS;
	return memory->wait_levels[step];
}
