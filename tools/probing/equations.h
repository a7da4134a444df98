/* Linear equations over the 16 bits of a link's id. One is a mask of bits, with the parity that they have above it. */
#pragma once

#include "bpf/questions.h"

#define PM_CONTRADICTION (1U << PM_LINK_ID_BITS) /* no bits have odd parity */

/* The lowest bit of row i is bit i; or the row is 0. */
struct pm_equations {
    __u32 rows[PM_LINK_ID_BITS];
    __u16 rank;      /* how many rows there are. With all 16, one id is left */
    __u16 confirmed; /* equations since the last new row that followed from the rows */
};

/* That a link is among those that a question asks, or that it is not. */
PM_INLINE __u32 pm_equation_of(__u32 links, bool is_asked)
{
    return pm_id_bits_of(links) | ((links & 1) ^ !is_asked) << PM_LINK_ID_BITS;
}

/* What the rows leave of an equation: 0 if it follows from them, PM_CONTRADICTION, or else a new row. */
PM_INLINE __u32 pm_reduce(const struct pm_equations* known, __u32 equation)
{
    PM_UNROLL
    for (__u32 i = 0; i < PM_LINK_ID_BITS; i++) {
        __u32 has_bit = equation >> i & 1;

        PM_OPAQUE(has_bit); /* a branch for each bit would give the verifier 65,536 paths */
        equation ^= known->rows[i] & -has_bit;
    }
    return equation;
}

/* Returns as pm_reduce. After a contradiction nothing is known. */
PM_CALLED __u32 pm_add_equation(struct pm_equations* known, __u32 equation)
{
    if (!known)
        return 0;

    const __u32 rest = pm_reduce(known, equation);

    if (rest == PM_CONTRADICTION) {
        __builtin_memset(known, 0, sizeof(*known));
        return rest;
    }
    known->confirmed = (__u16)(rest ? 0 : PM_MIN(known->confirmed + 1U, 0xffffU));
    PM_UNROLL
    for (__u32 i = 0; i < PM_LINK_ID_BITS; i++) {
        if (rest >> i & 1) {
            known->rows[i] = rest;
            known->rank++;
            break;
        }
    }
    return rest;
}

/* For a full rank. */
PM_INLINE __u32 pm_solve(const struct pm_equations* known)
{
    __u32 id = 0;

    for (__u32 i = PM_LINK_ID_BITS; i-- > 0;)
        id |= pm_parity(known->rows[i] & (id | PM_CONTRADICTION)) << i;
    return id;
}
