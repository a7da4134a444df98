/* Which priced link a packet leaves by. At TC it is already on it; XDP must ask the routes. */
#pragma once

#include "maps.h"
#ifdef PM_XDP
#include "route.h"
#endif

PM_INLINE struct pm_link *find_link(struct pm_link *links, __u32 ifindex)
{
	PM_UNROLL
	for (__u32 i = 0; i < PM_LINK_TRIES; i++) {
		struct pm_link *link = &links[PM_LINK_SLOT(ifindex, i)];

		PM_OPAQUE(link);
		if (PM_LIKELY(link->ifindex == ifindex))
			return link;
	}
	return 0;
}

#ifdef PM_XDP

#define HOPS_BEFORE_LINK 1 /* the router has yet to lower the TTL */
#define LINK_IS_COSTLY_TO_FIND true

PM_INLINE struct pm_link *outgoing_link(struct pm_marker_memory *memory, const struct pm_packet *packet,
					struct pm_marker_cpu *cpu)
{
	const __u32 ifindex = route(packet, &memory->routing, cpu->routes);

	return ifindex ? find_link(memory->links, ifindex) : 0;
}

#else

#define HOPS_BEFORE_LINK 0
#define LINK_IS_COSTLY_TO_FIND false

PM_INLINE struct pm_link *outgoing_link(struct pm_marker_memory *memory, const struct pm_packet *packet,
					struct pm_marker_cpu *cpu)
{
	(void)cpu;
	return find_link(memory->links, packet->frame->ifindex);
}

/* A packet that the link's filters have sent through an ifb passes the link's hook again, as if it had come from there.
 */
PM_INLINE bool is_back_from_detour(struct pm_marker_memory *memory, const pm_frame *frame)
{
	const struct pm_link *link = find_link(memory->links, frame->ifindex);
	const __u32 from = frame->ingress_ifindex;

	if (!link || !from)
		return false;
	PM_UNROLL
	for (__u32 i = 0; i < PM_DETOURS; i++)
		if (link->detours[i] == from)
			return true;
	return false;
}

#endif
