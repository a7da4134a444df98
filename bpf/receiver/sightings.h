/* A packet can pass several of the devices that the receiver reads, such as a port and then its bridge. */
#pragma once

#include "maps.h"

/* Whether this CPU has just had the same packet on another device. The mark is left out, since --restore changes it. */
PM_INLINE bool is_seen_again(struct pm_receiver_cpu *cpu, __u32 ipv4_id, __u32 device)
{
	const struct pm_arrival *arrival = &cpu->arrival;
	const __u64 of_flow = pm_mix(pm_hash_of_flow(&arrival->flow), arrival->sample.threshold << 16 | ipv4_id);
	const __u64 hash = pm_mix(of_flow, (__u64)arrival->transport.sequence << 32 | arrival->transport.size);
	struct pm_sighting *last = &cpu->sightings[hash >> (64 - PM_SIGHTING_BITS)];

	if (last->hash == (__u32)(hash >> 16) && last->device != device && cpu->now - last->tick <= 1)
		return true;
	last->hash = (__u32)(hash >> 16);
	last->device = device;
	last->tick = cpu->now;
	return false;
}
