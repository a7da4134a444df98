/*
 * Draws packets as they join a link's queue, each with a chance in proportion to its size, and tells the agent of
 * them. From those it learns who fills the queue. They are drawn even while there is none, since a burst can have come
 * whole before the agent sees its queue.
 */
#pragma once

#include "classes.h"
#include "drawn.h"
#include "waiters.h"

PM_INLINE __u64 hosts_key(const struct pm_queue_memory *memory, const struct pm_packet *packet, __u32 ifindex)
{
#if defined(PM_XDP) || defined(PM_STAMPS_FOR_XDP)
	const __u64 labels = 0;
#else
	const __u64 labels = (__u64)packet->frame->priority << 32 | packet->frame->mark;
#endif
	return pm_hosts_key(memory, packet, ifindex, labels);
}

#ifndef PM_XDP

PM_INLINE int describe_drawn(const struct pm_packet *packet, void *state)
{
	struct pm_drawn *drawn = state;
	struct pm_queue_memory *memory = queues();
	struct pm_transport transport = {};

	if (!memory)
		return PM_NOT_IP;
	pm_read_transport(packet, &transport);
	drawn->src = pm_source(packet);
	drawn->dst = pm_destination(packet);
	drawn->id = transport.id;

	const __u64 hosts = hosts_key(memory, packet, drawn->ifindex);
	const struct pm_waiter *own = pm_find_waiter(memory, pm_flow_key(hosts, &transport.id));
	const struct pm_waiter *best = pm_best_waiter(memory, own, hosts, (__u32)bpf_jiffies64());

	drawn->wait = best ? best->wait : PM_NEVER;
	if (best)
		drawn->priority = best->priority;
	drawn->class_by_rules = class_by_rules(packet->frame, packet->offset * 2 + packet->family, drawn->ifindex);
	return PM_OK;
}

PM_CALLED int tell_of_drawn(pm_frame *frame, int framing, __u32 stride)
{
	struct pm_drawn drawn = { .ifindex = frame->ifindex,
				  .bytes = PM_MAX(frame->len, stride),
				  .priority = frame->priority,
				  .is_forwarded = frame->ingress_ifindex != 0 };

	if (in_thorough_form(frame, framing, describe_drawn, &drawn) == PM_OK)
		bpf_ringbuf_output(&drawn_packets, &drawn, sizeof(drawn), BPF_RB_NO_WAKEUP);
	return 0;
}

/* For every frame that leaves by a link of the agent's. */
PM_INLINE void draw_frame(pm_frame *frame, enum pm_framing framing, __u32 random)
{
	const struct pm_queue_memory *memory = queues();
	const __u32 stride = memory ? memory->strides[frame->ifindex % PM_LINK_SLOTS] : 0;

	if (is_drawn(frame->len, stride, random))
		tell_of_drawn(frame, framing, stride);
}

#endif
