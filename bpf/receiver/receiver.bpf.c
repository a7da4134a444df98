// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Reads the marks of arriving packets into an estimate for each path and each flow. For a packet in scope:
 *  1. read its sample, if it is ECT, and its transport header;
 *  2. leave it, if it has been read on another device;
 *  3. give it to its connection, if it is TCP;
 *  4. count it on its flow and its path, and give them its sample;
 *  5. take the mark off, or pass the price into a tunnel, if the settings ask for that.
 * The entry points are at the end. measures/connection.h has step 3 and track.h step 4.
 * hooks/forms.h explains the two forms.
 */
#include "../hooks/forms.h"
#include "../hooks/scope_match.h"
#include "draws.h"
#include "plain.h"
#include "scratch.h"
#include "sightings.h"
#include "track.h"

/*
 * The outer codepoint to leave on a packet whose tunnel ends here. The kernel copies an outer ECT(1) to
 * the inner packet (RFC 6040), so this marks the inner packet without touching it.
 */
PM_CALLED __u32 pass_inward(const struct pm_arrival *arrival, int inner_id)
{
	if (!arrival || inner_id < 0)
		return PM_ECT0;

	const struct pm_path *path = path_at(arrival->path_index, arrival->path_hash);
	const __s32 level = path ? pm_level_to_act_on(find_flow(&arrival->flow), path) : -1;
	const struct pm_rule_input in = { .level = (__u32)PM_MAX(level, 0),
					  .threshold = pm_threshold_for(receiver_memory.table, inner_id) };

	return pm_dmtm(&in) ? PM_ECT1 : PM_ECT0;
}

/* Probes keep their mark: ping and trace are asking for it. */
PM_INLINE void restore(const struct pm_packet *packet, const struct pm_flow_id *id,
		       const struct pm_receiver_settings *settings, struct pm_receiver_cpu *cpu)
{
	if (settings->restore && pm_ecn(packet) == PM_ECT1 &&
	    !(id->protocol == PM_UDP && PM_BIG16(id->dst_port) == settings->probe_port))
		cpu->restored += flip_ect(packet);
}

/* Returns whether the packet needs nothing more. */
PM_INLINE bool measure(struct pm_receiver_cpu *cpu, __u32 device)
{
	struct pm_arrival *arrival = &cpu->arrival;
	struct pm_segment *segment = &arrival->segment;

	segment->segments = arrival->sample.segments;
	segment->tick = cpu->now;
	segment->place = pm_place_at(device, true);
	segment->ecn = arrival->ecn;
	segment->passage = PM_ARRIVES;
	pm_tag_segment(segment, &arrival->flow, receiver_memory.seed);

	struct pm_half *half = find_half(segment);

	if (PM_UNLIKELY(!half || !pm_take_quickly(half, &arrival->transport, segment)) &&
	    follow_connection(&arrival->transport, segment, 0))
		send_note(&arrival->flow, segment);
	return arrival->ecn == PM_NOT_ECT && half && pass_as_plain(cpu, half);
}

/* With `usual`, `estimation` holds the default settings as constants. */
PM_INLINE int receive(const struct pm_packet *packet, const struct pm_receiver_settings *settings,
		      const struct pm_estimation *estimation, struct pm_receiver_cpu *cpu, bool usual)
{
	const __u32 ecn = pm_ecn(packet);
	struct pm_arrival *arrival = &cpu->arrival;

	arrival->transport = (struct pm_transport){};
	arrival->sample = (struct pm_sample){ .segments = segments_of(packet->frame) };
	arrival->ecn = (__u8)ecn;

	const int no_transport = pm_read_transport(packet, &arrival->transport);

	pm_store_flow_key(&arrival->flow, packet, &arrival->transport);
	arrival->family = (__u8)packet->family;

	/* It comes from memory while the rest is read. The other forms have no stack for that. */
	struct pm_flow_set *set = usual && ecn != PM_NOT_ECT ? begin_finding_flow(arrival) : 0;
	const int no_sample = pm_is_ect(ecn) ? pm_read_sample(packet, estimation, receiver_memory.table,
							      receiver_memory.questions, &arrival->sample)
					     : PM_NO_PROBE_ID;
	const int inner_id = !usual && !no_sample && PM_UNLIKELY(settings->tunnel_exit_port)
				     ? pm_inner_probe_id(packet, estimation->wire.probe, settings->tunnel_exit_port)
				     : PM_NOT_TUNNEL;

	int no_timing = PM_NO_TIMESTAMP;

	if (settings->estimation.measures && arrival->transport.id.protocol == PM_TCP)
		no_timing = pm_read_timing(packet, &arrival->segment.timing);
	if (PM_UNLIKELY(no_timing == PM_GO_SLOW || no_transport == PM_GO_SLOW || no_sample == PM_GO_SLOW ||
			inner_id == PM_GO_SLOW))
		return PM_GO_SLOW;

	/* A tunnel's entry copies a mark from before it outward. That answers the inner probe id, not this one. */
	const bool sampled = !no_sample && !pm_is_of_marked_packet(inner_id);

	arrival->has_transport = !no_transport;
	arrival->sampled = sampled;
	arrival->is_measured = !no_timing;
	arrival->is_for_signals = false;

	if (PM_UNLIKELY(settings->has_several_devices) &&
	    is_seen_again(cpu, pm_ipv4_id(packet), device_of(packet->frame)))
		return PM_READ_SEEN_AGAIN;
	if (arrival->is_measured && measure(cpu, device_of(packet->frame)))
		return PM_READ_NOT_ECT;

	/* A call costs a fifth of the time, so the usual form has its own copy. */
	const bool has_path = set ? track_with_signals(cpu, set, &settings->estimation)
			      : estimation->wire.rule == PM_RULE_DMTM ? track_dmtm(cpu, &settings->estimation)
								      : track_sum(cpu, &settings->estimation);

	if (!has_path && arrival->ecn == PM_NOT_ECT && arrival->is_measured)
		remember_as_plain(cpu, settings->estimation.second_ticks);
	if (PM_LIKELY(inner_id == PM_NOT_TUNNEL))
		restore(packet, &arrival->flow.id, settings, cpu);
	else if (pass_inward(arrival, inner_id) != arrival->ecn)
		flip_ect(packet);
	return pm_reading_of(arrival->ecn, arrival->sampled, has_path);
}

PM_INLINE int receive_packet(const struct pm_packet *packet, void *cpu)
{
	const struct pm_receiver_settings *settings = PM_SETTINGS_IN_FORCE(receiver_memory);

	PM_OPAQUE(settings);

	const int scope = check_scope(&settings->scope, packet, pm_source_bytes(packet));

	if (scope != PM_OK)
		return scope == PM_OUT_OF_SCOPE ? PM_READ_OUT_OF_SCOPE : scope;
	if (packet->quick && PM_LIKELY(settings->is_usual)) {
		const struct pm_estimation usual = { .wire = pm_usual_wire(PM_RULE_DMTM),
						     .signals = settings->estimation.signals };

		return receive(packet, settings, &usual, cpu, true);
	}
	return receive(packet, settings, &settings->estimation, cpu, false);
}

/* Returns an enum pm_reading. */
PM_CALLED int receive_thoroughly(pm_frame *frame, int framing, struct pm_receiver_cpu *cpu)
{
	const int result = in_thorough_form(frame, framing, receive_packet, cpu);

	if (result == PM_NOT_IP)
		return PM_READ_NOT_IP;
	return result < 0 ? PM_READ_MALFORMED : result;
}

PM_INLINE void receive_frame(pm_frame *frame, enum pm_framing framing)
{
	draw_for_line(frame, framing, true);

	struct pm_receiver_cpu *cpu = take_scratch();

	if (PM_UNLIKELY(!cpu))
		return;
	keep_time(cpu);

	int reading = in_quick_form(frame, framing, receive_packet, cpu);

	if (PM_UNLIKELY(reading < 0))
		reading = (int)((__u32)receive_thoroughly(frame, framing, cpu) % PM_COUNTERS);
	cpu->outcomes[(__u32)reading]++;
	give_back_scratch(cpu);
}

/*
 * User space runs this on one set of flows after another, with the set in cb[0] and an age in cb[1]. It frees the flows
 * that have been idle for longer, since they would look new again when the ticks wrap. Nothing else is written, so it
 * cannot undo what a packet does meanwhile.
 */
SEC("tc")
int free_dead_flows(struct __sk_buff *request)
{
	const __u32 index = request->cb[0];
	const __u32 now = (__u32)bpf_jiffies64();
	struct pm_flow_set *set = bpf_map_lookup_elem(&flow_sets, &index);

	for (__u32 i = 0; set && i < PM_FLOWS_IN_SET; i++)
		if (pm_ticks_since(set->last_seen[i], now) > request->cb[1])
			set->tags[i] = 0;
	return 0;
}

SEC(PM_SECTION)
int on_ethernet(pm_frame *frame)
{
	receive_frame(frame, PM_ETHERNET);
	return PM_PASS;
}

#ifndef PM_XDP
SEC(PM_SECTION)
int on_raw_ip(pm_frame *frame)
{
	receive_frame(frame, PM_RAW_IP);
	return PM_PASS;
}
#endif
