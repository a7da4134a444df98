/* Under --signals, some packets ask what every agent marks, and some what none does. */
#pragma once

#include "sample.h"

/* The self-check's count of what has come without a mark, in which any mark is a fresh start. */
#define PM_SILENT_CHECK 800U /* for a packet that every agent marks */
#define PM_SILENT_FOR_DOUBT (3 * PM_SILENT_CHECK)
#define PM_SILENT_FOR_UNPRICED (8 * PM_SILENT_CHECK)

/* Its count of marks that no agent makes. Each right answer takes 1 off, so 1 wrong one in 64 is borne. */
#define PM_FALSE_MARK 64U
#define PM_FALSE_PROVEN (5 * PM_FALSE_MARK / 2)
#define PM_FALSE_MOST (4 * PM_FALSE_MARK)
#define PM_ALL_MARKED 1600U /* packets in a row, where none is known to answer its own id */

/* Its count of packets that every agent marks, and that came unmarked. One that comes marked takes 4 off, since some
 * routes of a path may have no agent. */
#define PM_MISSED_FOR_DOUBT 12U
#define PM_MISSED_MOST 24U

/* Its score for plain marks: 1 for two wrong answers in the order of their thresholds, and 2 off for two that are not.
 */
#define PM_PLAIN_PROVEN 24U
#define PM_PLAIN_MOST 48U

/* Right answers in a row. An idle agent with other settings, or beneath a tunnel, spoils only one in twenty. */
#define PM_RIGHT_IF_STEADY 32U
#define PM_RIGHT_FOR_PROOF 64U /* that marks are true, without their thresholds' help */

struct pm_self_check {
	__u16 silence;
	__u16 false_marks;
	__u16 marked_run;
	__u16 right;	 /* answers to the two questions, in a row */
	__u8 was_marked; /* ever */
	__u8 is_failed;
	__u8 missed;
	__u8 plain;
	__u16 wrong_threshold; /* of the last wrong answer, */
	__u8 wrong_mark;       /* and its mark */
	__u8 was_proven;       /* before one of them. Only then is a false mark borne */
};

/* The two questions carry the thresholds of plain DMTM, under which marked packets have the lower ones. */
PM_CALLED int pm_note_wrong_answer(struct pm_self_check *check, __u32 threshold, __u32 marked)
{
	if (!check)
		return 0;
	if (marked != check->wrong_mark)
		check->plain =
			(__u8)((threshold < check->wrong_threshold) == marked ? PM_MIN(check->plain + 1U, PM_PLAIN_MOST)
									      : PM_MAX(check->plain, 2U) - 2);
	check->wrong_threshold = (__u16)threshold;
	check->wrong_mark = (__u8)marked;
	check->was_proven |= check->right == PM_RIGHT_FOR_PROOF;
	check->right = 0;
	return 0;
}

PM_INLINE void pm_add_to_check(struct pm_self_check *check, const struct pm_sample *sample, bool is_answer)
{
	const __u32 marked = sample->marked;
	__u32 if_marked = -marked;
	__u32 kind = (sample->signal << 1 | marked) % 32;

	/* What a sound path does takes no branch on the mark or the question, which no processor can foretell. */
	PM_OPAQUE(if_marked);
	PM_OPAQUE(kind);

	const __u32 is_false = (1U << 2 * PM_ALWAYS | 2U << 2 * PM_NEVER_MARKED) >> kind & 1;
	const __u32 is_right = (2U << 2 * PM_ALWAYS | 1U << 2 * PM_NEVER_MARKED) >> kind & 1;

	if (PM_UNLIKELY(check->right < PM_RIGHT_FOR_PROOF) && is_answer)
		check->right = (__u16)(check->right + is_right);
	check->silence = (__u16)(check->silence & ~if_marked);
	check->was_marked = (__u8)(check->was_marked | marked);
	check->marked_run = (__u16)(PM_MIN(check->marked_run + 1U, PM_ALL_MARKED) & if_marked);
	if (PM_LIKELY(is_answer && !is_false && !(check->false_marks | check->missed) &&
		      check->marked_run < PM_ALL_MARKED))
		return;
	if (is_answer && is_false)
		pm_note_wrong_answer(check, sample->threshold, marked);
	if (is_answer && sample->signal == PM_ALWAYS)
		check->missed =
			(__u8)(marked ? PM_MAX(check->missed, 4U) - 4 : PM_MIN(check->missed + 1U, PM_MISSED_MOST));
	if (!marked && (!is_answer || is_false)) {
		/* One large packet leaves many alike, so those count for little, and less once there have been marks.
		 */
		const __u32 weight = is_answer ? PM_SILENT_CHECK : check->was_marked ? 1 : 4;

		check->silence = (__u16)PM_MIN(check->silence + weight, PM_SILENT_FOR_UNPRICED);
	}
	if (is_answer && sample->signal == PM_NEVER_MARKED)
		check->false_marks = (__u16)(marked ? PM_MIN(check->false_marks + PM_FALSE_MARK, PM_FALSE_MOST)
						    : PM_MAX(check->false_marks, 1U) - 1);
	if (check->marked_run == PM_ALL_MARKED)
		check->false_marks = PM_FALSE_MOST;
	check->is_failed = check->false_marks >= (check->is_failed ? 1 : PM_FALSE_PROVEN);
}

/* Whether some agent on the way is known to live, and none to mark otherwise. */
PM_INLINE bool pm_passes_check(const struct pm_self_check *check)
{
	return check->was_marked && check->silence < PM_SILENT_FOR_DOUBT && !check->is_failed &&
	       check->false_marks <= (check->was_proven ? PM_FALSE_MARK : 0) && check->missed < PM_MISSED_FOR_DOUBT;
}

/*
 * A sender that acts on a wrong price for a moment does no harm, but a person who reads one is misled. A price
 * `is_steady` if no mark has contradicted it, which false ones soon would.
 */
PM_INLINE bool pm_may_be_shown(const struct pm_self_check *check, bool is_steady)
{
	return pm_passes_check(check) &&
	       (check->was_proven || check->right >= (is_steady ? PM_RIGHT_IF_STEADY : PM_RIGHT_FOR_PROOF));
}
