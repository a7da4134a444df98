// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Writes the price of a packet's outgoing link into its ECN field. */
#include "marker_maps.h"

#define PM_CPU struct pm_marker_cpu
#define PM_NOT_IP PM_SKIP_NOT_IP
#include "kernel/forms.h"
#include "kernel/scope_match.h"
#include "packet/probe.h"
#ifdef PM_XDP
#include "kernel/route.h"
#endif
#ifdef PM_IN_PLACE
#include "kernel/in_place.h"
#endif

struct pm_marker_memory memory;

PM_INLINE const struct pm_link *find_link(__u32 ifindex)
{
	PM_UNROLL
	for (__u32 i = 0; i < PM_LINK_TRIES; i++) {
		const struct pm_link *link = &memory.links[(ifindex + i) % PM_LINK_SLOTS];

		PM_OPAQUE(link);
		if (PM_LIKELY(link->ifindex == ifindex))
			return link;
	}
	return 0;
}

#ifdef PM_XDP
#define HOPS_BEFORE_LINK 1 /* the router has yet to lower the TTL */

PM_INLINE const struct pm_link *outgoing_link(pm_frame *frame, const struct pm_packet *packet,
					      struct pm_marker_cpu *cpu)
{
	const __u32 ifindex = route(frame, packet, cpu->routes);

	return ifindex ? find_link(ifindex) : 0;
}

/* Saves the route lookup when the cheapest and the dearest link would both leave the packet as it is. */
PM_INLINE bool no_link_would_change(const struct pm_marking *how, const struct pm_rem_powers *powers,
				    struct pm_rule_input *in, bool marked)
{
	if (how->has_edges || !pm_is_monotonic(&how->wire))
		return false;
	in->level = marked ? 0 : memory.highest_level;
	return pm_apply_rule(&how->wire, powers, in) == marked;
}
#else
#define HOPS_BEFORE_LINK 0

PM_INLINE const struct pm_link *outgoing_link(pm_frame *frame, const struct pm_packet *packet,
					      struct pm_marker_cpu *cpu)
{
	(void)packet, (void)cpu;
	return find_link(frame->ifindex);
}

PM_INLINE bool no_link_would_change(const struct pm_marking *how, const struct pm_rem_powers *powers,
				    struct pm_rule_input *in, bool marked)
{
	(void)how, (void)powers, (void)in, (void)marked;
	return false;
}
#endif

PM_INLINE int skip_for(int failure, bool quick)
{
	if (quick)
		return PM_RETRY;
	if (failure == PM_LATER_FRAGMENT)
		return PM_SKIP_FRAGMENT;
	return failure == PM_MALFORMED ? PM_SKIP_MALFORMED : PM_SKIP_NO_PROBE;
}

/* Fills in everything but the level. Returns PM_UNCHANGED, or why the packet carries no sample. */
PM_INLINE int read_sample(pm_frame *frame, const struct pm_packet *packet, const struct pm_wire *wire,
			  struct pm_marker_cpu *cpu, struct pm_rule_input *in, bool quick)
{
	if (PM_UNLIKELY(HOPS_BEFORE_LINK && pm_ttl(packet) <= HOPS_BEFORE_LINK))
		return PM_SKIP_TTL;
	if (pm_uses_position(wire)) {
		in->position = pm_position(wire, pm_ttl(packet) - HOPS_BEFORE_LINK);
		if (PM_UNLIKELY(!in->position))
			return PM_SKIP_TTL;
	}
	if (!pm_uses_probes(wire)) {
		const int transport = pm_find_transport(frame, packet, !quick);

		in->random = pm_random(&cpu->random);
		return PM_LIKELY(transport >= 0) ? PM_UNCHANGED : skip_for(transport, quick);
	}

	const int probe = pm_probe(frame, packet, wire, quick);

	if (PM_UNLIKELY(probe < 0))
		return skip_for(probe, quick);
	if (!(probe & PM_PROBE_SURVIVES_GSO) && segments_of(frame) > 1)
		cpu->inexact++;
	in->threshold = pm_threshold_for(memory.table, probe);
	return PM_UNCHANGED;
}

PM_INLINE int flip(pm_frame *frame, const struct pm_packet *packet, enum pm_outcome outcome, struct pm_marker_cpu *cpu,
		   bool quick)
{
#ifdef PM_IN_PLACE
	if (quick)
		finish_in_place(frame, packet->family, &cpu->outcomes[outcome]);
#endif
	(void)cpu, (void)quick;
	return flip_ect(frame, packet) ? outcome : PM_SKIP_UNWRITABLE;
}

PM_INLINE bool lease_is_over(void)
{
	const __u32 now = (__u32)bpf_jiffies64();

	return (__s32)(memory.lease_end - now) < 0;
}

PM_INLINE int mark(pm_frame *frame, const struct pm_packet *packet, const struct pm_marking *how,
		   const struct pm_rem_powers *powers, bool marked, struct pm_marker_cpu *cpu, bool quick)
{
	struct pm_rule_input in = { .marked = marked && !how->origin };
	const int sample = read_sample(frame, packet, &how->wire, cpu, &in, quick);

	/* An edge restores even the packets that carry no sample. */
	if (PM_UNLIKELY(sample != PM_UNCHANGED) && (quick || !how->has_edges))
		return quick ? PM_RETRY : sample;
	if (no_link_would_change(how, powers, &in, marked))
		return PM_UNCHANGED;

	const struct pm_link *link = outgoing_link(frame, packet, cpu);

	if (!link)
		return PM_SKIP_OTHER_LINK;
	in.level = link->level;
	if (PM_UNLIKELY(in.level == PM_LEVEL_EDGE))
		return pm_ecn(packet) == PM_ECT1 ? flip(frame, packet, PM_RESTORED, cpu, quick) : PM_UNCHANGED;
	if (PM_UNLIKELY(sample != PM_UNCHANGED))
		return sample;
	/* Price 0 rather than no action, since RAM needs every hop to dilute the mark. */
	if (PM_UNLIKELY(lease_is_over())) {
		in.level = 0;
		cpu->stale++;
	}
	if (pm_apply_rule(&how->wire, powers, &in) == marked)
		return PM_UNCHANGED;
	return flip(frame, packet, marked ? PM_CLEARED : PM_MARKED, cpu, quick);
}

/* With the settings and the incoming mark as constants, the compiler drops all that they do not need. */
PM_INLINE int mark_as_usual(pm_frame *frame, const struct pm_packet *packet, enum pm_rule rule,
			    struct pm_marker_cpu *cpu)
{
	const struct pm_marking how = { .wire = pm_usual_wire(rule) };

	if (pm_ecn(packet) == how.wire.mark)
		return mark(frame, packet, &how, 0, true, cpu, true);
	return mark(frame, packet, &how, 0, false, cpu, true);
}

PM_INLINE int mark_by_settings(pm_frame *frame, const struct pm_packet *packet,
			       const struct pm_marker_settings *settings, struct pm_marker_cpu *cpu, bool quick)
{
	const struct pm_marking *how = &settings->marking;

	if (quick) {
		if (PM_LIKELY(settings->usual_rule == PM_RULE_DMTM))
			return mark_as_usual(frame, packet, PM_RULE_DMTM, cpu);
		if (settings->usual_rule == PM_RULE_RAM)
			return mark_as_usual(frame, packet, PM_RULE_RAM, cpu);
		if (settings->usual_rule == PM_RULE_REM)
			return mark_as_usual(frame, packet, PM_RULE_REM, cpu);
	}
	return mark(frame, packet, how, &settings->powers, pm_ecn(packet) == how->wire.mark, cpu, quick);
}

PM_INLINE int handle_ip(pm_frame *frame, __u32 family, __u32 offset, struct pm_marker_cpu *cpu, bool quick)
{
	struct pm_packet packet;

	if (PM_UNLIKELY(!parse_ip(frame, family, offset, &packet, quick)))
		return quick ? PM_RETRY : PM_SKIP_MALFORMED;
	if (pm_ecn(&packet) == PM_NOT_ECT)
		return PM_SKIP_NOT_ECT;
	if (pm_ecn(&packet) == PM_CE)
		return PM_SKIP_CE;

	const struct pm_marker_settings *settings = &memory.settings[memory.active & 1];

	PM_OPAQUE(settings);

	const int scoped = in_scope(&settings->scope, &packet, pm_destination_bytes(&packet), quick);

	if (scoped <= 0)
		return scoped ? PM_RETRY : PM_SKIP_OUT_OF_SCOPE;
	return mark_by_settings(frame, &packet, settings, cpu, quick);
}
