/* The level of a packet's class, where the class can be known before the qdisc has chosen it. */
#pragma once

#include "../../hooks/forms.h"
#include "memory.h"

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, PM_MAX_CLASSES);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, struct pm_class_key);
	__type(value, struct pm_class_levels);
} class_levels SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(max_entries, 2 * PM_MAX_CLASS_RULES); /* a reload adds the new ones first */
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, struct pm_rule_key);
	__type(value, __u32);
} class_rules SEC(".maps");

PM_INLINE const struct pm_class_levels *levels_of_class(__u32 ifindex, __u32 id)
{
	const struct pm_class_key key = { ifindex, id };

	return id >> 16 ? bpf_map_lookup_elem(&class_levels, &key) : 0;
}

PM_INLINE const __u32 *match_rule(const struct pm_watched_link *link, enum pm_rule_kind kind, __u32 family, __u32 dscp,
				  struct pm_address address)
{
	if (!(link->rule_kinds >> kind & 1))
		return 0;

	const struct pm_rule_key key = {
		PM_RULE_KEY_BITS + 128, link->rule_set, kind, (__u8)family, (__u8)dscp, address
	};

	return bpf_map_lookup_elem(&class_rules, &key);
}

struct classifying {
	const struct pm_watched_link *link;
	__u32 id;
};

/* Finds the class that the config gives to such packets. */
PM_INLINE int classify(const struct pm_packet *packet, void *state)
{
	struct classifying *result = state;
	const struct pm_watched_link *link = result->link;
	const struct pm_address none = {};
	const __u32 *id = match_rule(link, PM_TO_AND_DSCP, packet->family, pm_dscp(packet), pm_destination(packet));

	if (!id)
		id = match_rule(link, PM_FROM_AND_DSCP, packet->family, pm_dscp(packet), pm_source(packet));
	if (!id)
		id = match_rule(link, PM_DSCP_ONLY, 0, pm_dscp(packet), none);
	if (!id)
		id = match_rule(link, PM_TO_ONLY, packet->family, 0, pm_destination(packet));
	if (!id)
		id = match_rule(link, PM_FROM_ONLY, packet->family, 0, pm_source(packet));
	result->id = id ? *id : link->default_class;
	return PM_OK;
}

/* The class that the config's rules give, or 0. */
PM_CALLED __u32 class_by_rules(pm_frame *frame, __u32 place, __u32 ifindex)
{
	struct pm_queue_memory *memory = queues();
	struct classifying result = { memory ? link_in(memory, watched_slot(memory, ifindex)) : 0, 0 };

	if (result.link)
		handle_ip_at(frame, place % 2, place / 2, classify, &result);
	return result.id;
}

/*
 * Returns null if the class is not known. skb->priority comes first, as it does for the qdisc. A later TC program
 * may set it, and XDP cannot see it, so `id` starts as the one with which the flow's last timed packet left.
 * `place` is twice the IP header's offset plus its family, since a function has only five arguments.
 */
PM_INLINE const struct pm_class_levels *find_class(pm_frame *frame, __u32 place, __u32 ifindex, __u32 *id)
{
	const struct pm_class_levels *levels = levels_of_class(ifindex, *id);

#ifndef PM_XDP
	if (!levels)
		levels = levels_of_class(ifindex, *id = frame->priority);
#endif
	return levels ? levels : levels_of_class(ifindex, *id = class_by_rules(frame, place, ifindex));
}

/* Returns PM_NEVER if the class is not known. */
PM_CALLED __u32 class_level(pm_frame *frame, __u32 place, __u32 ifindex, __u32 last_priority, __u32 signal)
{
	const struct pm_class_levels *levels = find_class(frame, place, ifindex, &last_priority);

	return levels ? levels->of[signal % PM_PRICED_SIGNALS] : PM_NEVER;
}
