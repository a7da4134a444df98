/*
 * The marker runs before a qdisc has put the packet in a queue. On a link with several, it goes by what the packet's
 * flow has lately waited:
 *  1. at TC egress, each packet is counted to its flow, and now and then one is stamped with the time;
 *  2. timer.bpf.c sees that packet leave, and notes its wait for the flow and for the flow's pair of hosts;
 *  3. the flow's next packets get the level of that wait; or under other laws, that of their class.
 * Nothing here changes a packet.
 */
#pragma once

#include "../../hooks/forms.h"
#include "classes.h"
#include "draws.h"
#include "stamps.h"
#ifndef PM_XDP
#include "census.h"
#endif

/* What is worked out once for a packet on a watched link. */
struct watch {
	struct pm_queue_memory *memory;
	struct pm_watched_link *link;
	__u32 ifindex;
	__u64 own_queue;
};

/*
 * What is known of a packet's own queue, in one word, since a function can return no more. 0 is nothing.
 * Bits 0 to 30: one more than the level of its wait, or PM_LACKS_WAIT; or 0 if the link is not priced by waits.
 * Bit 31: whether the link is priced by classes. The rest: its flow's last skb->priority.
 */
#define PM_LACKS_WAIT 0x7fffffffU
#define PM_HAS_CLASSES (1U << 31)

PM_INLINE __u32 wait_part(__u64 own_queue)
{
	return own_queue & PM_LACKS_WAIT;
}

PM_INLINE __u32 last_priority(__u64 own_queue)
{
	return (__u32)(own_queue >> 32);
}

/* For step 3. */
PM_INLINE int note_own_queue(struct watch *watch, const struct pm_waiter *waiter, __u32 now)
{
	const __u32 jobs = watch->link->jobs;

	if (PM_LIKELY(jobs & PM_PRICE_BY_WAIT))
		watch->own_queue =
			waiter ? pm_level_of_waiter(watch->memory, watch->link, waiter, now) + 1 : PM_LACKS_WAIT;
	if (jobs & PM_PRICE_BY_CLASS)
		watch->own_queue |= (waiter ? (__u64)waiter->priority << 32 : 0) | PM_HAS_CLASSES;
	return PM_OK;
}

#ifdef PM_XDP

PM_INLINE int look_up_waiter(const struct pm_packet *packet, void *state)
{
	struct watch *watch = state;
	const __u32 now = (__u32)bpf_jiffies64();
	const __u64 hosts = hosts_key(watch->memory, packet, watch->ifindex);
	struct pm_transport transport = {};

	pm_read_transport(packet, &transport);

	const struct pm_waiter *own = pm_find_waiter(watch->memory, pm_flow_key(hosts, &transport.id));

	return note_own_queue(watch, pm_best_waiter(watch->memory, own, hosts, now), now);
}

/* Step 3 alone, for the IP packet at `offset` that will leave by this link. stamper.bpf.c does step 1. */
PM_CALLED __u64 look_up_own_queue(pm_frame *frame, __u32 family, __u32 offset, __u32 ifindex)
{
	struct watch watch = { queues(), 0, ifindex, 0 };

	watch.link = watch.memory ? link_in(watch.memory, watched_slot(watch.memory, ifindex)) : 0;
	if (watch.link)
		handle_ip_at(frame, family, offset, look_up_waiter, &watch);
	return watch.own_queue;
}

#else

/* Packets for each slot's link, counted as they will be on the wire. The qdiscs count a large packet's drop as one. */
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, PM_LINK_SLOTS);
	__type(key, __u32);
	__type(value, struct pm_offered);
} offered_packets SEC(".maps");

PM_INLINE int finish_stamp(const struct pm_packet *packet, void *state)
{
	pm_frame *frame = packet->frame;
	struct pm_stamp *stamp = state;
	struct pm_queue_memory *memory = queues();

	if (!memory)
		return PM_OK;

	const struct print print = print_of(packet);
	struct pm_watched_link *link = link_in(memory, watched_slot(memory, frame->ifindex));
	struct pm_waiter *waiter = pm_find_waiter(memory, stamp->waiter);
	const __u32 segments = segments_of(frame);

	if (!link || !waiter)
		return PM_OK;

	const __u64 now = bpf_ktime_get_ns();
	const __u64 wanted = frame->tstamp;

	stamp->check = check_of(packet, print);
	stamp->start = microseconds(now);
	stamp->early = wanted > now ? microseconds(wanted - now) : 0;
	stamp->waiter_bytes = waiter->bytes;
	stamp->later_bytes = pm_learn_size(waiter, frame->len);
	link->stamps++;
	file_stamp(memory, name_by_address(frame), stamp);
	if (segments > 1 && print.is_unique) {
		link->least_segment = PM_MIN(link->least_segment, frame->gso_size);
		file_stamp(memory, name_by_print(print.hash), stamp);
	} else if (segments > 1) {
		waiter->chosen++; /* if it is cut, it is lost; so try the next one too */
	}
	return PM_OK;
}

PM_CALLED int stamp_packet(pm_frame *frame, __u32 family, __u32 offset, __u64 key, __u64 hosts)
{
	struct pm_stamp stamp = { .waiter = key, .hosts = hosts };

	return handle_ip_at(frame, family, offset, finish_stamp, &stamp);
}

PM_INLINE int restart_stamps(const struct pm_packet *packet, void *memory)
{
	const __u32 now = microseconds(bpf_ktime_get_ns());

	restart_stamp(memory, name_by_address(packet->frame), now);
	restart_stamp(memory, name_by_print(print_of(packet).hash), now);
	return PM_OK;
}

/* For a packet that is back from an ifb. What it waited there is not this link's. */
PM_CALLED int restart_timing(pm_frame *frame, int framing)
{
	return in_thorough_form(frame, framing, restart_stamps, queues());
}

/* Steps 1 and 3. */
PM_INLINE int watch_packet(const struct pm_packet *packet, void *state)
{
	struct watch *watch = state;
	struct pm_queue_memory *memory = watch->memory;
	struct pm_transport transport = {};

	if (PM_UNLIKELY(pm_read_transport(packet, &transport) == PM_GO_SLOW) && packet->quick)
		return PM_GO_SLOW;

	const __u32 now = (__u32)bpf_jiffies64();
	const __u64 hosts = hosts_key(watch->memory, packet, watch->ifindex);
	const struct pm_waiter *best = 0;

	if (PM_LIKELY(watch->link->jobs & PM_STAMP)) {
		/* A flow without ECN needs no entry of its own. But a SYN's wait is ready for the data that follows. */
		const bool is_own = pm_ecn(packet) != PM_NOT_ECT || (transport.flags & PM_TCP_SYN);
		__u64 key = is_own ? pm_flow_key(hosts, &transport.id) : hosts;
		struct pm_waiter *waiter = pm_claim_waiter(memory, key, now);

		if (PM_UNLIKELY(!waiter))
			waiter = pm_find_waiter(memory, key = hosts);
		take_stamp(memory, name_by_address(packet->frame)); /* that one was dropped */
		if (waiter && pm_takes_turn(memory, watch->link, waiter, packet->frame->len, now))
			stamp_packet(packet->frame, packet->family, packet->offset, key, hosts);
		best = pm_best_waiter(memory, waiter, hosts, now);
		if (PM_UNLIKELY(best && best->priority && !watch->link->shows_classes) &&
		    best->priority != packet->frame->priority)
			watch->link->shows_classes = 1;
	}
	if (PM_UNLIKELY(watch->link->is_crowded))
		count_in_census(memory, packet, pm_flow_key(hosts, &transport.id), best ? best->priority : 0);
	return note_own_queue(watch, best, now);
}

PM_CALLED __u64 watch_thoroughly(pm_frame *frame, int framing, __u32 slot)
{
	struct watch watch = { queues(), 0, frame->ifindex, 0 };

	watch.link = watch.memory ? link_in(watch.memory, slot) : 0;
	if (watch.link)
		in_thorough_form(frame, framing, watch_packet, &watch);
	return watch.own_queue;
}

/* For every frame that leaves by a link of the agent's. Returns what is known of its own queue. */
PM_INLINE __u64 watch_frame(pm_frame *frame, enum pm_framing framing)
{
	struct watch watch = { queues(), 0, frame->ifindex, 0 };

	if (PM_UNLIKELY(!watch.memory))
		return 0;

	const __u32 slot = watched_slot(watch.memory, watch.ifindex);

	watch.link = link_in(watch.memory, slot);
	if (!watch.link || !watch.link->jobs)
		return 0;
	if (PM_UNLIKELY(watch.link->jobs & PM_COUNT_OFFERED)) {
		const __u32 key = slot;
		struct pm_offered *offered = bpf_map_lookup_elem(&offered_packets, &key);
		const __u32 segments = segments_of(frame);

		if (offered) {
			offered->packets += segments;
			offered->large_packets += segments > 1;
		}
	}

	if (PM_LIKELY(in_quick_form(frame, framing, watch_packet, &watch) == PM_OK))
		return watch.own_queue;
	return watch_thoroughly(frame, framing, slot);
}

#endif
