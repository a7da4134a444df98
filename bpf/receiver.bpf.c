// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reads the marks of arriving packets into an estimate for each path. */
#include "receiver_maps.h"

#define PM_CPU struct pm_receiver_cpu
#define PM_NOT_IP PM_READ_NOT_IP
#include "kernel/forms.h"
#include "kernel/path_table.h"
#include "kernel/scope_match.h"

/* All the estimators together are too much for the verifier to follow from every caller. */
PM_CALLED int add_by_settings(struct pm_path *path, const struct pm_estimation *how, const struct pm_sample *sample,
			      __u32 now)
{
	if (path && how && sample)
		pm_add_sample(path, how, sample, now);
	return 0;
}

/* A CPU that finds the path busy drops its sample. That is blind to the mark, so it adds no bias. */
PM_INLINE void add_sample(struct pm_path *path, const struct pm_estimation *how, const struct pm_sample *sample,
			  bool usual)
{
	const __u32 now = (__u32)bpf_jiffies64();

	if (pm_is_repeat(path, how, sample, now) || __sync_lock_test_and_set(&path->busy, 1))
		return;
	if (usual)
		pm_add_sample(path, how, sample, now);
	else
		add_by_settings(path, how, sample, now);
	asm volatile("" : : : "memory");
	path->busy = 0;
}

/*
 * The outer codepoint to leave on a packet whose tunnel ends here. The kernel copies an outer ECT(1) to
 * the inner packet (RFC 6040), so this marks the inner packet without touching it.
 */
PM_INLINE __u32 pass_inward(const struct pm_path *path, int inner_probe)
{
	if (!path || inner_probe < 0 || pm_threshold_in_doubt(&path->threshold))
		return PM_ECT0;

	const struct pm_rule_input in = {
		.level = pm_threshold_level(&path->threshold),
		.threshold = pm_threshold_for(memory.table, inner_probe),
	};

	return pm_dmtm(&in) ? PM_ECT1 : PM_ECT0;
}

PM_INLINE int exiting_probe(pm_frame *frame, const struct pm_packet *packet,
			    const struct pm_receiver_settings *settings)
{
	if (PM_LIKELY(!settings->tunnel_exit_port))
		return PM_NOT_VXLAN;
	return pm_inner_probe(frame, packet->family, packet->offset, settings->estimation.wire.probe,
			      settings->tunnel_exit_port);
}

PM_INLINE bool is_probe(pm_frame *frame, const struct pm_packet *packet, __u32 port)
{
	const int transport = pm_find_transport(frame, packet, false);

	if (transport < 0 || (transport & 0xff) != PM_UDP)
		return false;

	const __u8 *udp = pm_peek(frame, (__u32)transport >> 8, 4, 0);

	return udp && pm_be16(udp + 2) == port;
}

PM_INLINE void restore(pm_frame *frame, const struct pm_packet *packet, const struct pm_receiver_settings *settings,
		       struct pm_receiver_cpu *cpu)
{
	if (settings->restore && pm_ecn(packet) == PM_ECT1 && !is_probe(frame, packet, settings->probe_port))
		cpu->restored += flip_ect(frame, packet);
}

enum form { USUAL, QUICK, THOROUGH };

PM_INLINE int receive(pm_frame *frame, const struct pm_packet *packet, const struct pm_receiver_settings *settings,
		      const struct pm_estimation *how, struct pm_receiver_cpu *cpu, enum form form)
{
	const bool quick = form != THOROUGH;
	const __u32 ecn = pm_ecn(packet);
	struct pm_sample sample = {};
	const int failure =
		pm_is_ect(ecn) ? pm_read_sample(frame, packet, how, memory.table, &sample, quick) : PM_NO_PROBE;

	if (quick && PM_UNLIKELY(failure == PM_NEEDS_SPARE))
		return PM_RETRY;

	bool sampled = !failure;
	const int inner_probe = sampled && !quick ? exiting_probe(frame, packet, settings) : PM_NOT_VXLAN;

	/* The entry copied a mark from before the tunnel outward. It answers the inner probe, not this one. */
	if (inner_probe > 0 && (inner_probe & PM_PROBE_INNER_MARKED))
		sampled = false;

	const struct pm_path_key key =
		pm_key_of(&settings->estimation, packet->family, pm_source(packet), pm_destination(packet));
	struct pm_path *path = find_path(&key, sampled);

	if (PM_LIKELY(path)) {
		sample.segments = segments_of(frame);
		__sync_fetch_and_add(&path->codepoints[ecn], sample.segments);
		if (sampled)
			add_sample(path, how, &sample, form == USUAL);
	}

	const enum pm_reading reading = pm_reading_of(ecn, sampled, path);

	if (PM_LIKELY(inner_probe == PM_NOT_VXLAN))
		restore(frame, packet, settings, cpu);
	else if (pass_inward(path, inner_probe) != ecn)
		flip_ect(frame, packet);
	return reading;
}

PM_INLINE int handle_ip(pm_frame *frame, __u32 family, __u32 offset, struct pm_receiver_cpu *cpu, bool quick)
{
	const struct pm_receiver_settings *settings = &memory.settings[memory.active & 1];
	struct pm_packet packet;

	PM_OPAQUE(settings);
	if (PM_UNLIKELY(!parse_ip(frame, family, offset, &packet, quick)))
		return quick ? PM_RETRY : PM_READ_MALFORMED;

	const int scoped = in_scope(&settings->scope, &packet, pm_source_bytes(&packet), quick);

	if (scoped <= 0)
		return scoped ? PM_RETRY : PM_READ_OUT_OF_SCOPE;
	if (quick && PM_LIKELY(settings->is_usual)) {
		/* With these as constants, the compiler drops the other rules and probe sources. */
		const struct pm_estimation usual = { .wire = pm_usual_wire(PM_RULE_DMTM),
						     .epoch_ticks = settings->estimation.epoch_ticks };

		return receive(frame, &packet, settings, &usual, cpu, USUAL);
	}
	if (quick && settings->tunnel_exit_port)
		return PM_RETRY;
	return receive(frame, &packet, settings, &settings->estimation, cpu, quick ? QUICK : THOROUGH);
}
