/* The sample that a packet carries, and the settings that it is read by. */
#pragma once

#include "../packet/probe.h"
#include "../rules/rules.h"

#define PM_NO_THRESHOLD PM_FULL_SCALE

/* Time is counted in ticks of any length: the kernel's, or a capture's milliseconds. They may wrap. */
struct pm_estimation {
	struct pm_wire wire;
	__u32 epoch_ticks;
	__u32 second_ticks;
	__u32 paper_batch; /* 0 for the default estimators; else the papers', with this batch for RAM and REM */
	__u32 plain_hops;  /* routers at the end of the path that do not mark */
	struct pm_address group[PM_FAMILIES]; /* masks for both addresses of a path */
};

/* A mark may have been made for a larger packet, and so for another threshold: see bursts.h. */
enum pm_certainty {
	PM_SURE,    /* the mark answers this threshold */
	PM_GUESSED, /* it does if the flow goes on as it has */
	PM_BLIND,   /* a new mark has been made, for a threshold that is not known */
	PM_NOTHING, /* it may be a copy of the last */
};

struct pm_sample {
	__u32 threshold; /* or PM_NO_THRESHOLD, which only RAM and REM accept */
	__u32 segments;
	__u8 ttl;
	__u8 marked;
	__u8 shares_id; /* all segments of a large packet have this probe id */
	__u8 certainty; /* enum pm_certainty */
	__u16 retracts; /* the flow's last guesses have turned out wrong */
	__u8 head_pair; /* these two are for pm_check_heads */
	__u8 gap;
};

/* The time from `then` to `now`. Another CPU, or a capture that is out of order, can be a little ahead. */
PM_INLINE __u32 pm_ticks_since(__u32 then, __u32 now)
{
	return now - then > 0xff000000U ? 0 : now - then;
}

/* The position of the last link that marked, or 0 if the TTL fits no such link. */
PM_INLINE __u32 pm_last_position(const struct pm_estimation *how, __u32 ttl)
{
	const __u32 on_last_link = ttl + how->plain_hops;

	return on_last_link > 255 ? 0 : pm_position(&how->wire, on_last_link);
}

/*
 * Fills in what an ECT packet itself says of its sample, but for its segments. Returns 0, or the enum pm_failure for
 * which it carries none. `quick` is as for pm_probe.
 */
PM_INLINE int pm_read_sample(pm_frame *frame, const struct pm_packet *packet, const struct pm_estimation *how,
			     const __u16 *table, struct pm_sample *sample, bool quick)
{
	sample->marked = pm_ecn(packet) == how->wire.mark;
	sample->ttl = (__u8)pm_ttl(packet);
	if (pm_uses_position(&how->wire) && !pm_last_position(how, sample->ttl))
		return PM_MALFORMED;

	const int probe = pm_probe(frame, packet, &how->wire, quick);

	sample->threshold = PM_LIKELY(probe >= 0) ? pm_threshold_for(table, probe) : PM_NO_THRESHOLD;
	sample->shares_id = probe >= 0 && (probe & PM_PROBE_SURVIVES_GSO);
	return probe >= 0 || (probe == PM_NO_PROBE && !pm_uses_probes(&how->wire)) ? 0 : probe;
}
