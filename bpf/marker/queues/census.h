/* Counts the bytes of each flow on a crowded link, from which the agent learns a fair share. CPUs may race. */
#pragma once

#include "classes.h"

PM_INLINE struct pm_counted_flow *counted_flow(struct pm_queue_memory *memory, __u64 key)
{
	return &memory->census[key >> (64 - PM_CENSUS_BITS)];
}

PM_INLINE int describe_counted(const struct pm_packet *packet, void *state)
{
	struct pm_counted_flow *flow = state;

	flow->destination = pm_destination(packet);
	flow->dscp = pm_dscp(packet);
	return PM_OK;
}

/* For the first packet of a flow since the agent last emptied the table. `place` is as for find_class(). */
PM_CALLED int enter_in_census(pm_frame *frame, __u32 place, __u64 key, __u32 last_priority)
{
	struct pm_queue_memory *memory = queues();
	struct pm_counted_flow flow = { .check = (__u32)(key >> 16) | 1,
					.ifindex = frame->ifindex,
					.bytes = frame->len };

	flow.class_id = find_class(frame, place, flow.ifindex, &last_priority) ? last_priority : 0;
	handle_ip_at(frame, place % 2, place / 2, describe_counted, &flow);
	if (memory)
		*counted_flow(memory, key) = flow;
	return 0;
}

/* A flow whose place is taken is left out. The count is then a sample, in which busy flows are likelier. */
PM_INLINE void count_in_census(struct pm_queue_memory *memory, const struct pm_packet *packet, __u64 key,
			       __u32 last_priority)
{
	struct pm_counted_flow *flow = counted_flow(memory, key);

	if (flow->check == ((__u32)(key >> 16) | 1))
		flow->bytes += packet->frame->len;
	else if (!flow->check)
		enter_in_census(packet->frame, packet->offset * 2 + packet->family, key, last_priority);
}
