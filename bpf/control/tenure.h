/*
 * Under --adopt, a connection is ours only while a price is what ought to hold it back. The kernel and lab/model both
 * run this. Times are in microseconds, which wrap, and rates in bytes a second.
 *
 *                       it runs at the price's rate, and is not barred
 *     the host's  ─────────────────────────────────────────────────────────▶  ours
 *                 ◀─────────────────────────────────────────────────────────
 *                  no price; a loss with no queue; or a second below that rate
 *
 * Whatever else limits it, the host's control knows best: its program, a link with no agent, a rival, or random loss.
 */
#pragma once

#include "step.h"

struct pm_tenure {
	__u32 is_ours;
	__u32 since;
	__u32 bar;	  /* for which it stays with the host's control, after loss has sent it back there */
	__u32 span_start; /* 0 before the first */
	__u32 delivered;  /* by then */
	__u32 rate;	  /* in the span before */
	__u32 kept_up_at;
};

/* What TCP knows under any control. */
struct pm_progress {
	__u32 now;
	__u32 smoothed_rtt;
	__u32 delivered; /* segments, in all */
	__u32 segment_bytes;
};

PM_INLINE void pm_measure_rate(struct pm_tenure *tenure, const struct pm_progress *progress)
{
	const __u32 span = progress->now - tenure->span_start;
	const __u64 bytes = (__u64)(progress->delivered - tenure->delivered) * progress->segment_bytes;

	if (tenure->span_start && span < PM_MAX(PM_HELD_SPAN, progress->smoothed_rtt))
		return;
	tenure->rate = tenure->span_start ? (__u32)PM_MIN(bytes * 1000000 / span, PM_UNLIMITED) : 0;
	tenure->span_start = (progress->now - 1) | 1;
	tenure->delivered = progress->delivered;
}

PM_INLINE void pm_begin_tenure(struct pm_tenure *tenure, struct pm_pricing *pricing, __u32 now)
{
	tenure->is_ours = 1;
	tenure->since = tenure->kept_up_at = now;
	pricing->loss = PM_NO_LOSS;
	pricing->allowed = 0;
}

PM_INLINE void pm_end_tenure(struct pm_tenure *tenure, bool is_for_loss, __u32 now)
{
	if (!is_for_loss || now - tenure->since > PM_HELD_MEMORY)
		tenure->bar = 0;
	if (is_for_loss)
		tenure->bar = PM_MIN(PM_MAX(2 * tenure->bar, PM_LEAST_BAR), PM_MOST_BAR);
	tenure->is_ours = 0;
	tenure->since = now;
}

/* For each price that arrives, and about once in a round trip. A price that is too old must be 0 by now. */
PM_INLINE void pm_judge_tenure(struct pm_tenure *tenure, struct pm_pricing *pricing, const struct pm_progress *progress)
{
	const struct pm_pace *pace = &pricing->pace;
	const __u32 now = progress->now;
	/* On a long path our own pace trails the price. */
	const __u64 allowed = tenure->is_ours && pricing->allowed ? pricing->allowed
								  : pm_rate_for(pace->kind, pace->price, pace->weight);

	pm_measure_rate(tenure, progress);

	const bool keeps_up = pace->price && tenure->rate >= allowed * PM_HELD_PERCENT / 100;

	if (!tenure->is_ours) {
		if (keeps_up && now - tenure->since >= tenure->bar)
			pm_begin_tenure(tenure, pricing, now);
	} else if (!pace->price || pricing->loss == PM_STRAY_LOSS ||
		   (!keeps_up && now - tenure->kept_up_at > PM_STANDING_TIME + 2 * progress->smoothed_rtt)) {
		pm_end_tenure(tenure, pricing->loss != PM_NO_LOSS, now);
	} else if (keeps_up) {
		tenure->kept_up_at = now;
		pricing->loss = PM_NO_LOSS;
	}
}
