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

#define PM_RIGHT_FOR_PROOF 16U /* that marks are true, without their thresholds' help */

struct pm_self_check {
	__u16 silence;
	__u16 false_marks;
	__u16 marked_run;
	__u16 right;	 /* answers to the two questions, in a row */
	__u8 was_marked; /* ever */
	__u8 is_failed;
};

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
	if (PM_LIKELY(is_answer && !is_false && !check->false_marks && check->marked_run < PM_ALL_MARKED))
		return;
	if (is_answer && is_false)
		check->right = 0;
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
	       check->false_marks <= PM_FALSE_MARK;
}
