/*
 * The counts from which user space fits a path's distribution. A packet is marked exactly when its price is above its
 * threshold, so in a band of thresholds, marked / asked is the share of probes whose price was above that band.
 *
 * A mark that may be a copy counts in the band of the question that it would be a copy of. How long a run of marks is
 * does not depend on its first threshold, so the shares stay right on average.
 */
#pragma once

#include "sample.h"

/* Eight are 1/128 of the full scale wide, eight 1/64 and eight 1/32. The other nine are 1/16. */
#define PM_BANDS 33U

/* They only go up, and wrap. */
struct pm_band {
	__u16 asked;
	__u16 marked;
};

/* Without a branch, which no processor could foretell. */
PM_INLINE __u32 pm_lesser(__u32 a, __u32 b)
{
	__s32 if_b = (__s32)(b - a) >> 31;

	PM_OPAQUE(if_b);
	return a + ((b - a) & (__u32)if_b);
}

PM_INLINE __u32 pm_band_number(__u32 threshold)
{
	return pm_lesser(pm_lesser(threshold >> 9, (threshold >> 10) + 4),
			 pm_lesser((threshold >> 11) + 10, (threshold >> 12) + 17));
}

PM_INLINE struct pm_band *pm_band_of(struct pm_band *bands, __u32 threshold)
{
	__u64 number = pm_band_number(threshold);

	PM_OPAQUE(number);
	return number < PM_BANDS ? &bands[number] : bands;
}

struct pm_bands {
	__u32 asked;	     /* in all, which shows whether a band has wrapped unseen */
	__u32 answers[2];    /* unmarked and marked, leaving out copies; */
	__u32 thresholds[2]; /* the sums of their thresholds' high bytes; */
	__u32 flips;	     /* and those that differed from the one before */
	__u32 last_mark;
	__u32 blind;
	struct pm_band of[PM_BANDS];
};

/* For an answer about the price. From these counts, user space judges whether marks are true. */
PM_INLINE void pm_count_evidence(struct pm_bands *bands, const struct pm_sample *sample)
{
	const __u32 marked = sample->marked & 1;

	bands->answers[marked]++;
	bands->thresholds[marked] += sample->threshold >> 8;
	bands->flips += marked ^ bands->last_mark;
	bands->last_mark = marked;
}

/* `threshold` is that of the question about the price that the mark answers, or may be a copy of the answer to. */
PM_INLINE void pm_count_in_bands(struct pm_bands *bands, __u32 threshold, const struct pm_sample *sample,
				 const struct pm_estimation *estimation)
{
	struct pm_band *band = pm_band_of(bands->of, threshold);

	band->marked = (__u16)(band->marked + sample->marked);
	/* A calm spell is one long run, which must not fall in one band. Under --signals the self-check breaks it up.
	 */
	if (PM_UNLIKELY(sample->is_cut) && !estimation->signals)
		band = pm_band_of(bands->of,
				  bands->asked * 40503U % PM_FULL_SCALE); /* the golden ratio spreads evenly */
	band->asked++;
	bands->asked++;
}
