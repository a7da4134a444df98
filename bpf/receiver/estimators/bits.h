/* The estimator for base-two marking: the last answer for each bit of each hop's price. */
#pragma once

#include "../../rules/base_two.h"

struct __attribute__((aligned(8))) pm_bits_estimator { /* or BPF copies it byte by byte, through the stack */
	__u8 value[PM_MAX_HOPS];
	__u8 known[2][PM_MAX_HOPS]; /* answered in this epoch, and in the one before */
};

PM_INLINE void pm_bits_add(struct pm_bits_estimator *e, struct pm_question question, bool marked, bool as_paper)
{
	const __u32 hop = question.hop % PM_MAX_HOPS;
	const __u8 bit = (__u8)question.bit;
	const bool changed = ((e->value[hop] & bit) != 0) != marked;

	/* Mixing the bits of 011 and 100 can give anything, so one changed bit puts the others in doubt. */
	if (changed && !as_paper && ((e->known[0][hop] | e->known[1][hop]) & bit))
		e->known[0][hop] = e->known[1][hop] = 0;
	if (changed)
		e->value[hop] ^= bit;
	e->known[0][hop] |= bit;
}

PM_INLINE void pm_bits_new_epoch(struct pm_bits_estimator *e)
{
	__builtin_memcpy(e->known[1], e->known[0], PM_MAX_HOPS);
	__builtin_memset(e->known[0], 0, PM_MAX_HOPS);
}
