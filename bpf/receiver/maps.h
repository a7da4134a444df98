/* The memory that the receiver shares with its program. */
#pragma once

#include "../scope.h"
#include "estimators/pipeline.h"
#include "flows/flow_set.h"
#include "measures/connection.h"

/* What became of a packet. Each packet counts under exactly one. */
enum pm_reading {
	PM_READ_SAMPLE,
	PM_READ_NOT_IP,
	PM_READ_MALFORMED,
	PM_READ_OUT_OF_SCOPE,
	PM_READ_NOT_ECT,
	PM_READ_CE,
	PM_READ_NO_SAMPLE,
	PM_READ_TABLE_FULL,
	PM_READ_SEEN_AGAIN,
	PM_READINGS,
};

PM_INLINE enum pm_reading pm_reading_of(__u32 ecn, bool sampled, bool has_path)
{
	if (sampled)
		return has_path ? PM_READ_SAMPLE : PM_READ_TABLE_FULL;
	if (pm_is_ect(ecn))
		return PM_READ_NO_SAMPLE;
	return ecn == PM_CE ? PM_READ_CE : PM_READ_NOT_ECT;
}

/* All that the tables need of a packet. */
struct pm_arrival {
	struct pm_flow_key flow;
	struct pm_transport transport;
	struct pm_sample sample;
	struct pm_segment segment; /* if it is measured */
	struct pm_path_key path;   /* only where it is searched for */
	__u8 family;
	__u8 ecn;
	__u8 sampled;
	__u8 has_transport;
	__u8 is_measured;
	__u8 is_for_signals; /* a step that is still due */
	__u8 was_searched;   /* its path, since its flow did not know it */
	/* Where the tables have it. A flow's index counts through all the sets, and is -1 if it found no room. */
	__u64 path_hash;
	__u64 flow_hash;
	__u32 path_index;
	__u32 flow_index;
};

#define PM_TALLY_BITS 4

/* What one CPU has counted for a path in this tick. */
struct pm_tally {
	__u64 hash; /* of the path, made odd; 0 in a free place */
	__u32 index;
	__u32 codepoints[PM_CODEPOINTS];
};

#define PM_SIGHTING_BITS 8

struct pm_sighting {
	__u32 hash;
	__u32 device;
	__u32 tick;
};

#define PM_NESTED_RUNS 4U /* on one CPU; see scratch.h */

struct pm_receiver_cpu {
	struct pm_arrival arrival; /* here, since a chain of calls has only 512 bytes of stack */
	__u32 now;		   /* the tick of the arrival, and of the tallies */
	__u32 is_taken;
	__u64 restored;
	__u64 without_flow; /* samples whose flow found no room */
	__u64 outcomes[PM_COUNTERS];
	__u64 ecn_faults[PM_ECN_FAULTS];     /* packets */
	__u64 last_ecn_fault[PM_ECN_FAULTS]; /* ticks, which do not wrap */
	struct pm_address last_ecn_fault_to[PM_ECN_FAULTS];
	struct pm_tally tallies[1 << PM_TALLY_BITS];
	struct pm_sighting sightings[1 << PM_SIGHTING_BITS];
};

PM_INLINE void pm_count_fault(struct pm_receiver_cpu *cpu, __u64 fault, const struct pm_address *to, __u64 now)
{
	PM_OPAQUE(fault);
	if (fault == PM_ECN_NO_FAULT || fault >= PM_ECN_FAULTS)
		return;
	cpu->ecn_faults[fault]++;
	cpu->last_ecn_fault[fault] = now;
	cpu->last_ecn_fault_to[fault] = *to;
}

struct pm_feedback_settings {
	__u64 netns_cookie;
	__u32 has_price; /* the marks carry a steering price */
	__u32 log2_phi;	 /* in units of 1/65536 */
	struct pm_rem_powers powers;
};

struct pm_receiver_settings {
	struct pm_estimation estimation;
	__u16 restore;
	__u16 probe_port;	/* packets to this UDP port keep their mark: ping and trace are asking for it */
	__u16 tunnel_exit_port; /* VXLAN on this port ends here, and its price is passed inward; or 0 */
	__u8 is_usual;		/* DMTM on its usual wire, with no tunnel exit */
	__u8 has_several_devices;
	struct pm_scope scope;
	struct pm_feedback_settings feedback;
};

struct pm_slot {
	struct pm_path_key key;
	__u64 hash; /* of the key, made odd; 0 in a free slot */
	struct pm_path path;
};

/* A half's packets are taken from one device and hook. None of these is 0. */
PM_INLINE __u32 pm_place_at(__u32 device, bool arrives)
{
	return 2 * device + 1 + arrives;
}

/* A packet that draws.h has drawn. It shares the ring with the notes, and is told from them by its size. */
struct pm_passing {
	struct pm_flow_key key;
	__u32 place;
	__u32 size;
	__u32 bytes; /* that it stands for */
	__u32 is_forwarded;
};

#define PM_STRIDES 1024U

#define PM_NOTES_BYTES (4U << 20) /* for a second of them */

#define PM_HINT_BITS 16
#define PM_HINTS_IN_SET 4U
#define PM_SLOT_BITS 20 /* enough for --max-paths */

struct pm_receiver_memory {
	__u32 active;	   /* as for PM_SETTINGS_IN_FORCE */
	__u32 slots_taken; /* those after have never been used; CPUs that race can take it past the last */
	__u32 flow_sets;
	__u32 connection_sets;
	__u32 spacing; /* as in pm_segment. User space keeps the notes to their rate by it */
	__u64 seed;
	struct pm_receiver_settings settings[2];
	/* For the last paths whose hash begins so, the newest first: more of the hash, above the path's slot. */
	__u32 hints[1 << PM_HINT_BITS][PM_HINTS_IN_SET] __attribute__((aligned(16)));
	__u16 table[PM_TABLE_SIZE];
	struct pm_asking questions[PM_TABLE_SIZE];
	__u32 strides[PM_STRIDES]; /* by place: a packet is drawn for about so many bytes, or none for 0 */
};
