/*
 * Notices a router with rx-gro-list under RAM or REM; and by the second sign, under DMTM. It marks only the head of
 * each batch that it merges, which leaves two signs that true marks never do, whatever the price:
 *  1. a packet that heads a burst differs from the next one more often in one direction than in the other;
 *  2. marks keep their distance, where random ones often come close together. This needs no sight of the bursts.
 * Each has a score that falls for true marks. Chance takes one to PM_SIGN_PROVEN less than once in 10^10 tries.
 */
#pragma once

#include "../../wire.h"

#define PM_SIGN_GONE 5
#define PM_SIGN_PROVEN 160
#define PM_SIGN_MOST 250

#define PM_GAP_SHIFT 4 /* the mean gap has this many bits after the point, and is taken over about 2^4 gaps */
#define PM_FIRST_GAPS 6U
#define PM_LEAST_TELLING_GAP 8U
#define PM_MOST_TELLING_GAP 1024U

enum pm_sign { PM_HEADS_HIGH, PM_HEADS_LOW, PM_MARKS_SPACED, PM_SIGNS };

/* The marks of a burst's first two packets. */
enum pm_head_pair { PM_NO_PAIR, PM_HEAD_MARKED, PM_SECOND_MARKED, PM_BOTH_MARKED };
/* A mark's distance from the last. Over a ninth of the gaps between random marks are short. */
enum pm_gap { PM_NO_GAP, PM_SHORT_GAP, PM_LONG_GAP };

struct pm_heads_check {
	__u8 score[PM_SIGNS];
	__u8 first_pairs[2]; /* counts of the two kinds, until either is full */
	__u8 first_gaps[2];
	__u8 proven;
};

/* One flow's. */
struct pm_spacing {
	__u16 unmarked; /* segments since its last mark */
	__u16 mean;
	__u32 gaps; /* that the mean rests on */
};

PM_INLINE enum pm_gap pm_gap_of(struct pm_spacing *spacing, bool marked, __u32 segments)
{
	const __u32 gap = spacing->unmarked;
	const __u32 mean = spacing->mean >> PM_GAP_SHIFT;

	spacing->unmarked = (__u16)(marked ? 0 : PM_MIN(gap + segments, 2 * PM_MOST_TELLING_GAP));
	if (!marked)
		return PM_NO_GAP;
	spacing->gaps = PM_MIN(spacing->gaps + 1, 1U << PM_GAP_SHIFT);
	spacing->mean = (__u16)((spacing->mean * (spacing->gaps - 1) + (gap << PM_GAP_SHIFT)) / spacing->gaps);
	if (spacing->gaps == 1 && gap < 2) /* a flow's start is no mark to be close to */
		return PM_NO_GAP;
	if (spacing->gaps <= PM_FIRST_GAPS) /* the mean is still too rough to call any but the least short */
		return gap < 2 || segments > 1 ? PM_SHORT_GAP : PM_LONG_GAP;
	return segments > 1 || gap < 2 || 8 * gap < mean || mean < PM_LEAST_TELLING_GAP || mean > PM_MOST_TELLING_GAP
		       ? PM_SHORT_GAP
		       : PM_LONG_GAP;
}

PM_INLINE void pm_move_sign(struct pm_heads_check *check, enum pm_sign sign, int step)
{
	const int score = check->score[sign] + step;

	check->score[sign] = (__u8)PM_MIN(PM_MAX(score, 0), PM_SIGN_MOST);
}

PM_INLINE void pm_count_first(__u8 *counts, bool is_second_kind)
{
	if (counts[0] == 0xff || counts[1] == 0xff)
		return;
	counts[0] = (__u8)(counts[0] + !is_second_kind);
	counts[1] = (__u8)(counts[1] + is_second_kind);
}

/* Whether a sign has shown from the marks' start, though not yet for long. */
PM_INLINE bool pm_heads_are_suspect(const struct pm_heads_check *check)
{
	const __u8 *pairs = check->first_pairs;
	const __u8 *gaps = check->first_gaps;
	const bool heads_lean = pairs[0] >= 3 + 4 * pairs[1] || pairs[1] >= 3 + 4 * pairs[0];

	return (heads_lean &&
		(check->score[PM_HEADS_HIGH] >= PM_SIGN_GONE || check->score[PM_HEADS_LOW] >= PM_SIGN_GONE)) ||
	       (gaps[0] >= 4 + 12 * gaps[1] && check->score[PM_MARKS_SPACED]);
}

PM_CALLED int pm_check_heads(struct pm_heads_check *check, __u32 pair, __u32 gap)
{
	if (!check)
		return 0;
	if (pair == PM_HEAD_MARKED || pair == PM_SECOND_MARKED) { /* a score rises if its direction leads by 3 to 2 */
		pm_move_sign(check, PM_HEADS_HIGH, pair == PM_HEAD_MARKED ? 2 : -3);
		pm_move_sign(check, PM_HEADS_LOW, pair == PM_SECOND_MARKED ? 2 : -3);
		pm_count_first(check->first_pairs, pair == PM_SECOND_MARKED);
	} else if (pair == PM_BOTH_MARKED && (check->proven || pm_heads_are_suspect(check))) {
		/* Bursts that are marked whole give no other evidence, and a sender that loses its price sends only
		 * those. */
		pm_move_sign(check, PM_HEADS_HIGH, -1);
		pm_move_sign(check, PM_HEADS_LOW, -1);
	}
	if (gap != PM_NO_GAP) {
		pm_move_sign(check, PM_MARKS_SPACED, gap == PM_LONG_GAP ? 1 : -12);
		pm_count_first(check->first_gaps, gap == PM_SHORT_GAP);
	}

	const int of_heads = PM_MAX(check->score[PM_HEADS_HIGH], check->score[PM_HEADS_LOW]);

	check->proven =
		PM_MAX(of_heads, check->score[PM_MARKS_SPACED]) >= (check->proven ? PM_SIGN_GONE : PM_SIGN_PROVEN);
	return 0;
}
