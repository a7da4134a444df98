/* Hashes without calls or tables. */
#pragma once

#include "types.h"

/* Adds a value to a hash for a cache. The high bits of the result are the best. */
PM_INLINE __u64 pm_mix(__u64 hash, __u64 value)
{
	return (hash ^ hash >> 32 ^ value) * 0x9e3779b97f4a7c15ULL;
}

/* Makes each of the high 16 bits depend on all 32. */
PM_INLINE __u32 pm_scramble(__u32 value)
{
	return (value ^ value >> 15) * 0x85ebca6bU;
}

/* The hash of docs/wire-format.md, multiplied out so that no product waits for another. */
PM_INLINE int pm_hash(const __u8 *bytes, __u32 size)
{
	__u32 hash = 0;
	__u32 power = 1;

	PM_UNROLL
	for (__u32 end = size; end > 0; end -= 4) {
		power *= 0x9e3779b1U;
		hash += power * pm_be32(bytes + end - 4);
	}
	return (int)(pm_scramble(hash) >> 16);
}
