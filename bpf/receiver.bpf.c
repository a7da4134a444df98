// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Reads the marks of arriving packets into an estimate for each path and each flow. For a packet in scope:
 *  1. read its sample, if it is ECT, and its transport header;
 *  2. count it on its path;
 *  3. give it to its flow, which says how much of the sample the path may believe;
 *  4. give the path that sample;
 *  5. take the mark off, or pass the price into a tunnel, if the settings ask for that.
 */
#include "receiver_maps.h"

#define PM_CPU struct pm_receiver_cpu
#define PM_NOT_IP PM_READ_NOT_IP
#include "kernel/forms.h"

#include "kernel/flow_table.h"
#include "kernel/scope_match.h"

/* A CPU that finds a path or a flow busy drops its sample. That is blind to the mark, so it adds no bias. */
PM_INLINE bool try_lock(struct pm_path *path)
{
	return !__sync_lock_test_and_set(&path->busy, 1);
}

PM_INLINE void unlock(struct pm_path *path)
{
	PM_BARRIER();
	path->busy = 0;
}

PM_INLINE void add_sample(struct pm_path *path, struct pm_flow *flow, const struct pm_estimation *how,
			  struct pm_receiver_cpu *cpu, __u32 now, bool usual)
{
	struct pm_sample *sample = &cpu->arrival.sample;

	if (PM_UNLIKELY(!flow)) {
		cpu->without_flow++;
		pm_lack_flow(path, how, sample);
	} else if (pm_repeats_shared_id(flow, how, sample, now)) {
		return;
	} else if (PM_LIKELY(try_lock(&flow->own))) {
		pm_flow_add(flow, path, how, &cpu->arrival.transport, sample, now);
		unlock(&flow->own);
	} else {
		flow->bursts.mark = PM_NO_MARK;
		return;
	}
	if (sample->certainty == PM_NOTHING || !try_lock(path))
		return;
	if (usual)
		pm_add_sample(path, how, sample, now);
	else
		pm_add_sample_called(path, how, sample, now);
	unlock(path);
}

/* Steps 2 to 4, for the CPU's arrival. Returns whether its path is in the table. */
PM_INLINE bool track(struct pm_receiver_cpu *cpu, const struct pm_estimation *how, bool usual)
{
	struct pm_arrival *arrival = &cpu->arrival;
	const __u32 now = (__u32)bpf_jiffies64();
	const __u32 ecn = arrival->ecn % PM_CODEPOINTS;
	struct pm_path *path = find_path(&arrival->path, arrival->sampled);
	const bool sampled = arrival->sampled && path;

	if (PM_LIKELY(path))
		__sync_fetch_and_add(&path->codepoints[ecn], arrival->sample.segments);
	if (PM_UNLIKELY(!arrival->has_transport))
		return path;

	struct pm_flow *flow =
		flow_for_packet(&arrival->flow, pm_starts_flow(&arrival->transport, sampled), how->second_ticks, now);

	if (PM_LIKELY(flow))
		flow->own.codepoints[ecn] += arrival->sample.segments;
	if (PM_LIKELY(sampled))
		add_sample(path, flow, how, cpu, now, usual);
	else if (flow)
		pm_count_fault(cpu, pm_flow_pass(flow, &arrival->transport, ecn, how->second_ticks, now), now);
	return path;
}

PM_CALLED int track_as_usual(struct pm_receiver_cpu *cpu, __u32 epoch_ticks, __u32 second_ticks)
{
	/* With these as constants, the compiler drops the other rules. */
	const struct pm_estimation usual = { .wire = pm_usual_wire(PM_RULE_DMTM),
					     .epoch_ticks = epoch_ticks,
					     .second_ticks = second_ticks };

	return cpu && track(cpu, &usual, true);
}

PM_CALLED int track_by_settings(struct pm_receiver_cpu *cpu, const struct pm_estimation *how)
{
	return cpu && how && track(cpu, how, false);
}

/*
 * The outer codepoint to leave on a packet whose tunnel ends here. The kernel copies an outer ECT(1) to
 * the inner packet (RFC 6040), so this marks the inner packet without touching it.
 */
PM_CALLED __u32 pass_inward(const struct pm_arrival *arrival, int inner_probe)
{
	if (!arrival || inner_probe < 0)
		return PM_ECT0;

	const struct pm_path *path = find_path(&arrival->path, false);
	const __s32 level = path ? pm_level_to_act_on(find_flow(&arrival->flow), path) : -1;
	const struct pm_rule_input in = { .level = (__u32)PM_MAX(level, 0),
					  .threshold = pm_threshold_for(memory.table, inner_probe) };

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

/* Probes keep their mark: ping and trace are asking for it. */
PM_INLINE void restore(pm_frame *frame, const struct pm_packet *packet, const struct pm_flow_id *id,
		       const struct pm_receiver_settings *settings, struct pm_receiver_cpu *cpu)
{
	if (settings->restore && pm_ecn(packet) == PM_ECT1 &&
	    !(id->protocol == PM_UDP && PM_BIG16(id->dst_port) == settings->probe_port))
		cpu->restored += flip_ect(frame, packet);
}

/* One at a time, or the compiler loads all 24 words first and spills them to the stack. */
PM_INLINE void note_addresses(struct pm_arrival *arrival, const struct pm_packet *packet,
			      const struct pm_estimation *how)
{
	const struct pm_address *mask = &how->group[packet->family];

	arrival->flow.hosts.src = pm_source(packet);
	arrival->flow.hosts.dst = pm_destination(packet);
	PM_UNROLL
	for (int i = 0; i < 4; i++) {
		PM_BARRIER();
		arrival->path.src.word[i] = arrival->flow.hosts.src.word[i] & mask->word[i];
		arrival->path.dst.word[i] = arrival->flow.hosts.dst.word[i] & mask->word[i];
	}
}

enum form { USUAL, QUICK, THOROUGH };

PM_INLINE int receive(pm_frame *frame, const struct pm_packet *packet, const struct pm_receiver_settings *settings,
		      const struct pm_estimation *how, struct pm_receiver_cpu *cpu, enum form form)
{
	const bool quick = form != THOROUGH;
	const __u32 ecn = pm_ecn(packet);
	struct pm_arrival *arrival = &cpu->arrival;

	note_addresses(arrival, packet, &settings->estimation);
	arrival->transport = (struct pm_transport){};
	arrival->sample = (struct pm_sample){ .segments = segments_of(frame) };
	arrival->ecn = (__u8)ecn;

	const int no_transport =
		quick ? pm_read_transport(frame, packet, &arrival->transport, 0)
		      : pm_transport_with_spare(frame, packet->family, packet->offset, &arrival->transport);
	const int failure = pm_is_ect(ecn) ? pm_read_sample(frame, packet, how, memory.table, &arrival->sample, quick)
					   : PM_NO_PROBE;

	if (quick && PM_UNLIKELY(failure == PM_NEEDS_SPARE || no_transport == PM_NEEDS_SPARE))
		return PM_RETRY;

	const int inner_probe = !failure && !quick ? exiting_probe(frame, packet, settings) : PM_NOT_VXLAN;
	/* The entry copied a mark from before the tunnel outward. It answers the inner probe, not this one. */
	const bool sampled = !failure && !(inner_probe > 0 && (inner_probe & PM_PROBE_INNER_MARKED));

	arrival->flow.id = arrival->transport.id;
	arrival->has_transport = !no_transport;
	arrival->sampled = sampled;

	const bool has_path =
		form == USUAL ? track_as_usual(cpu, settings->estimation.epoch_ticks, settings->estimation.second_ticks)
			      : track_by_settings(cpu, &settings->estimation);

	if (PM_LIKELY(inner_probe == PM_NOT_VXLAN))
		restore(frame, packet, &arrival->flow.id, settings, cpu);
	else if (pass_inward(arrival, inner_probe) != ecn)
		flip_ect(frame, packet);
	return pm_reading_of(ecn, sampled, has_path);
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
		const struct pm_estimation usual = { .wire = pm_usual_wire(PM_RULE_DMTM) };

		return receive(frame, &packet, settings, &usual, cpu, USUAL);
	}
	if (quick && settings->tunnel_exit_port)
		return PM_RETRY;
	return receive(frame, &packet, settings, &settings->estimation, cpu, quick ? QUICK : THOROUGH);
}
