/* Under --signals, a packet's probe id also chooses what it asks. docs/wire-format.md is the specification. */
#pragma once

#include "wire.h"

/* What a link has a level for. The last two are the self-check. */
enum pm_signal { PM_DELAY, PM_STEERING, PM_SPARE, PM_LOSS, PM_ALWAYS, PM_NEVER_MARKED, PM_LEVELS };

#define PM_PRICED_SIGNALS PM_ALWAYS
#define PM_OTHER_SIGNALS (PM_PRICED_SIGNALS - 1) /* all but the delay */

#define PM_LINK_ID_BITS 16U
#define PM_HALVES 254U /* sets of links, in pairs that each split all ids in two */
#define PM_ANY_LINK 255U
#define PM_CALM_LEVEL (PM_FULL_SCALE >> 6) /* no question about an id asks for less */

/* "Is your level of this signal above the threshold?" */
struct __attribute__((aligned(4))) pm_asking {
	__u16 threshold;
	__u8 signal;
	__u8 links; /* PM_ANY_LINK; or 2 k + b, for the links whose id has parity b in the k-th choice of bits */
};

/* A bit for each value of pm_asking.links that means one link. */
struct pm_membership {
	__u64 words[4];
};

/* The mix of docs/wire-format.md. */
PM_INLINE __u32 pm_stir(__u32 value)
{
	value = (value ^ value >> 16) * 0x7feb352dU;
	value = (value ^ value >> 15) * 0x846ca68bU;
	return value ^ value >> 16;
}

PM_INLINE __u32 pm_id_bits_of(__u32 links)
{
	return pm_stir(links / 2 + 1) & 0xffffU;
}

PM_INLINE __u32 pm_parity(__u32 bits)
{
	for (__u32 half = 16; half > 0; half /= 2)
		bits ^= bits >> half;
	return bits & 1;
}

PM_INLINE struct pm_membership pm_membership_of(__u32 link_id)
{
	struct pm_membership asked = { { 0, 0, 0, 1ULL << PM_ANY_LINK % 64 } };

	for (__u32 links = 0; links < PM_HALVES; links++)
		asked.words[links / 64] |= (__u64)(pm_parity(link_id & pm_id_bits_of(links)) == links % 2)
					   << links % 64;
	return asked;
}

/* The level with which a link answers: 0 if it is not asked. */
PM_INLINE __u32 pm_level_if_asked(__u32 level, const struct pm_membership *asked, __u8 links)
{
	return level & -(__u32)(asked->words[links / 64] >> links % 64 & 1);
}

PM_INLINE const struct pm_asking *pm_asking_for(const struct pm_asking *table, int probe_id)
{
	__u64 index = (__u32)probe_id;

	PM_OPAQUE(index); /* Linux 6.1 forgets a value's range at a byte swap */
	return &table[index % PM_TABLE_SIZE];
}
