// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Writes the price of a packet's outgoing link into its ECN field. For each packet:
 *  1. leave it alone unless it is ECT and in scope;
 *  2. read what the rule asks of it: its threshold and question, or its position and a random number;
 *  3. find its link, and the price of its queue there;
 *  4. apply the rule, and flip ECT(0) and ECT(1) if the answer is not the mark that it has;
 *  5. count the outcome, and pass the packet on whatever that was.
 * The entry points are at the end. hooks/forms.h explains how steps 1 to 4 come to be compiled twice.
 */
#include "../hooks/forms.h"
#include "../hooks/scope_match.h"
#include "../packet/probe_id.h"
#include "maps.h"
#include "outgoing_link.h"
#include "queues/watch.h"
#ifdef PM_IN_PLACE
#include "in_place.h"
#endif

struct pm_marker_memory marker_memory;

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct pm_marker_cpu);
} per_cpu SEC(".maps");

/* What the steps have beside the packet. */
struct context {
	struct pm_marker_cpu *cpu;
	__u64 own_queue; /* at TC, from watch_frame() */
};

/* Step 2. Returns PM_OK, or the enum pm_failure for which the packet carries no sample. */
PM_INLINE int read_rule_input(const struct pm_packet *packet, const struct pm_marking *marking,
			      struct pm_marker_cpu *cpu, struct pm_rule_input *in, struct pm_asking *question)
{
	const struct pm_wire *wire = &marking->wire;

	if (PM_UNLIKELY(HOPS_BEFORE_LINK && pm_ttl(packet) <= HOPS_BEFORE_LINK))
		return PM_BAD_TTL;
	if (pm_uses_position(wire)) {
		in->position = pm_position(wire, pm_ttl(packet) - HOPS_BEFORE_LINK);
		if (PM_UNLIKELY(!in->position))
			return PM_BAD_TTL;
	}
	if (!pm_uses_probe_ids(wire)) {
		const int place = pm_find_transport(packet);

		in->random = pm_random(&cpu->random);
		return PM_LIKELY(place >= 0) ? PM_OK : place;
	}

	const int probe_id = pm_probe_id(packet, wire);

	if (PM_UNLIKELY(probe_id < 0))
		return probe_id;
	if (!pm_survives_gso(probe_id) && segments_of(packet->frame) > 1)
		cpu->inexact++;
	if (marking->has_signals)
		*question = *pm_asking_for(marker_memory.questions, probe_id);
	in->threshold = marking->has_signals ? question->threshold : pm_threshold_for(marker_memory.table, probe_id);
	return PM_OK;
}

/* Step 3 can be saved if the lowest and the highest price would both leave the packet as it is. */
PM_INLINE bool no_link_would_change(const struct pm_marking *marking, const struct pm_rem_powers *powers,
				    struct pm_rule_input *in, __u64 signal, bool marked)
{
	if (marking->has_edges || !pm_is_monotonic(&marking->wire))
		return false;
	in->level = marked ? 0 : marker_memory.highest_levels[signal];
	return pm_apply_rule(&marking->wire, powers, in) == marked;
}

PM_INLINE bool lease_is_over(void)
{
	const __u64 now = bpf_jiffies64();

	return now > marker_memory.lease_end;
}

PM_INLINE __u64 within_levels(__u64 signal)
{
	PM_OPAQUE(signal);
	return PM_LIKELY(signal < PM_LEVELS) ? signal : PM_NEVER_MARKED;
}

/* XDP's quick form has its calls anyway, for the route. */
PM_INLINE bool needs_call_for_class(const struct pm_packet *packet, const struct context *context)
{
	return !LINK_IS_COSTLY_TO_FIND && packet->quick && PM_UNLIKELY(context->own_queue & PM_HAS_CLASSES);
}

/* The whole link's figures may be far from the class's, but a packet's wait shows whether its class is full. */
PM_INLINE __u32 level_without_class(const struct pm_link *link, __u64 signal, __u32 wait)
{
	const bool is_queued = wait != PM_LACKS_WAIT && wait > marker_memory.queued_level;

	if (signal == PM_SPARE)
		return is_queued ? PM_FULL_SCALE : link->spare_if_unqueued;
	if (signal == PM_LOSS && wait && wait != PM_LACKS_WAIT)
		return is_queued ? link->loss_if_queued : 0;
	return link->levels[signal];
}

PM_INLINE __u32 level_of_queue(const struct pm_packet *packet, const struct pm_link *link, __u64 signal,
			       const struct context *context)
{
	struct pm_marker_cpu *cpu = context->cpu;
	const __u32 of_link = link->levels[signal];

	if (signal >= PM_PRICED_SIGNALS)
		return of_link;
#ifdef PM_XDP
	const __u64 own = look_up_own_queue(packet->frame, packet->family, packet->offset, link->ifindex);
#else
	const __u64 own = context->own_queue;
#endif

	cpu->guessed_waits += wait_part(own) == PM_LACKS_WAIT;
	if (signal == PM_DELAY && wait_part(own))
		return wait_part(own) == PM_LACKS_WAIT ? of_link : wait_part(own) - 1;
	if ((packet->quick && !LINK_IS_COSTLY_TO_FIND) || !(own & PM_HAS_CLASSES))
		return of_link;

	const __u32 of_class = class_level(packet->frame, packet->offset * 2 + packet->family, link->ifindex,
					   last_priority(own), (__u32)signal);

	if (of_class == PM_NEVER) {
		cpu->guessed_classes += wait_part(own) != PM_LACKS_WAIT;
		return level_without_class(link, signal, wait_part(own));
	}
	/* A class cannot have more to spare than its link. */
	return signal == PM_SPARE ? PM_MAX(of_class, of_link) : of_class;
}

PM_INLINE int flip(const struct pm_packet *packet, enum pm_outcome outcome, struct pm_marker_cpu *cpu)
{
#ifdef PM_IN_PLACE
	const bool is_written = finish_in_place(packet, &cpu->outcomes[outcome]);
#else
	const bool is_written = flip_ect(packet);

	(void)cpu;
#endif
	return is_written ? outcome : PM_SKIP_UNWRITABLE;
}

/* Steps 2 to 4. */
PM_INLINE int apply_scheme(const struct pm_packet *packet, const struct pm_marking *marking,
			   const struct pm_rem_powers *powers, bool marked, const struct context *context)
{
	struct pm_marker_cpu *cpu = context->cpu;
	struct pm_rule_input in = { .marked = marked && !marking->origin };
	struct pm_asking question = { 0, PM_DELAY, PM_ANY_LINK };

	if (needs_call_for_class(packet, context))
		return PM_GO_SLOW;

	const int failure = read_rule_input(packet, marking, cpu, &in, &question);
	const __u64 signal = marking->has_signals ? within_levels(question.signal) : PM_DELAY;

	/* An edge restores even the packets that carry no sample. */
	if (PM_UNLIKELY(failure) && (failure == PM_GO_SLOW || !marking->has_edges))
		return failure;
	if (LINK_IS_COSTLY_TO_FIND && no_link_would_change(marking, powers, &in, signal, marked))
		return PM_UNCHANGED;

	struct pm_link *link = outgoing_link(&marker_memory, packet, cpu);

	if (!link)
		return PM_SKIP_OTHER_LINK;
	in.level = link->levels[signal];
	if (PM_UNLIKELY(in.level == PM_LEVEL_EDGE))
		return pm_ecn(packet) == PM_ECT1 ? flip(packet, PM_RESTORED, cpu) : PM_UNCHANGED;
	if (PM_UNLIKELY(failure))
		return failure;
	if (PM_UNLIKELY(!link->has_priced))
		link->has_priced = true;
	if (PM_UNLIKELY(marker_memory.watches))
		in.level = level_of_queue(packet, link, signal, context);
	if (marking->has_signals)
		in.level = pm_level_if_asked(in.level, &link->asked, question.links);
	/* Price 0 rather than no action, since RAM needs every hop to dilute the mark. */
	if (PM_UNLIKELY(lease_is_over())) {
		in.level = 0;
		cpu->stale++;
	}
	if (pm_apply_rule(&marking->wire, powers, &in) == marked)
		return PM_UNCHANGED;
	return flip(packet, marked ? PM_CLEARED : PM_MARKED, cpu);
}

/* With the settings and the incoming mark as constants, the compiler drops all that they do not need. */
PM_INLINE int apply_usual_scheme(const struct pm_packet *packet, enum pm_rule rule, bool has_signals,
				 const struct context *context)
{
	const struct pm_marking marking = { .wire = pm_usual_wire(rule), .has_signals = has_signals };

	if (pm_ecn(packet) == marking.wire.mark)
		return apply_scheme(packet, &marking, 0, true, context);
	return apply_scheme(packet, &marking, 0, false, context);
}

/* Steps 1 to 4. */
PM_INLINE int mark_packet(const struct pm_packet *packet, void *context)
{
	if (pm_ecn(packet) == PM_NOT_ECT)
		return PM_SKIP_NOT_ECT;
	if (pm_ecn(packet) == PM_CE)
		return PM_SKIP_CE;

	const struct pm_marker_settings *settings = PM_SETTINGS_IN_FORCE(marker_memory);

	PM_OPAQUE(settings);

	const int scope = check_scope(&settings->scope, packet, pm_destination_bytes(packet));

	if (scope != PM_OK)
		return scope == PM_OUT_OF_SCOPE ? PM_SKIP_OUT_OF_SCOPE : scope;
	if (packet->quick) {
		if (PM_LIKELY(settings->usual_rule == PM_RULE_DMTM))
			return apply_usual_scheme(packet, PM_RULE_DMTM, false, context);
		if (settings->usual_rule == PM_USUAL_SIGNALS)
			return apply_usual_scheme(packet, PM_RULE_DMTM, true, context);
		if (settings->usual_rule == PM_RULE_RAM)
			return apply_usual_scheme(packet, PM_RULE_RAM, false, context);
		if (settings->usual_rule == PM_RULE_REM)
			return apply_usual_scheme(packet, PM_RULE_REM, false, context);
	}

	struct pm_packet same = *packet;

	PM_OPAQUE(same.frame); /* or the branches share an address within it, which the verifier refuses */
	return apply_scheme(&same, &settings->marking, &settings->powers, pm_ecn(packet) == settings->marking.wire.mark,
			    context);
}

/* Returns an enum pm_outcome. */
PM_CALLED int mark_thoroughly(pm_frame *frame, int framing, __u64 own_queue)
{
	struct context context = { on_this_cpu(&per_cpu), own_queue };
	const int result = context.cpu ? in_thorough_form(frame, framing, mark_packet, &context) : PM_NOT_IP;

	switch (result) {
	case PM_NOT_IP:
		return PM_SKIP_NOT_IP;
	case PM_MALFORMED:
		return PM_SKIP_MALFORMED;
	case PM_BAD_TTL:
		return PM_SKIP_TTL;
	case PM_LATER_FRAGMENT:
		return PM_SKIP_FRAGMENT;
	default:
		return result < 0 ? PM_SKIP_NO_PROBE : result;
	}
}

PM_INLINE void mark_frame(pm_frame *frame, enum pm_framing framing)
{
	struct pm_marker_cpu *cpu = on_this_cpu(&per_cpu);

	if (PM_UNLIKELY(!cpu))
		return;

	struct context context = { cpu, 0 };

#ifndef PM_XDP
	if (PM_UNLIKELY(marker_memory.has_detours) && is_back_from_detour(&marker_memory, frame)) {
		if (marker_memory.watches)
			restart_timing(frame, framing);
		return;
	}
	cpu->seen_bytes[frame->ifindex % PM_SEEN_SLOTS] += frame->len;
	if (marker_memory.draws) {
		cpu->dice = cpu->dice * 6364136223846793005ULL + 1; /* Knuth's linear congruential generator */
		draw_frame(frame, framing, (__u32)(cpu->dice >> 32));
	}
	if (PM_UNLIKELY(marker_memory.watches))
		context.own_queue = watch_frame(frame, framing);
#endif

	int outcome = in_quick_form(frame, framing, mark_packet, &context);

	if (PM_UNLIKELY(outcome < 0))
		outcome = (int)((__u32)mark_thoroughly(frame, framing, context.own_queue) % PM_COUNTERS);
	cpu->outcomes[(__u32)outcome]++;
}

SEC(PM_SECTION)
int on_ethernet(pm_frame *frame)
{
	mark_frame(frame, PM_ETHERNET);
	return PM_PASS;
}

#ifndef PM_XDP
SEC(PM_SECTION)
int on_raw_ip(pm_frame *frame)
{
	mark_frame(frame, PM_RAW_IP);
	return PM_PASS;
}
#endif
