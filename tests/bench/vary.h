/*
 * BPF_PROG_TEST_RUN repeats a program on one packet, which would soon be marked and always have the same probe id.
 * So the real program is compiled here behind a step that renews the packet, and that step is timed on its own too.
 */
#pragma once

#include "orders.h"

#define PRICEMARK_BENCH(handler)                                                                                       \
    SEC(PM_SECTION)                                                                                                    \
    int empty(pm_frame* frame)                                                                                         \
    {                                                                                                                  \
        (void)frame;                                                                                                   \
        return PM_PASS;                                                                                                \
    }                                                                                                                  \
    SEC(PM_SECTION)                                                                                                    \
    int vary_only(pm_frame* frame)                                                                                     \
    {                                                                                                                  \
        vary(frame);                                                                                                   \
        return PM_PASS;                                                                                                \
    }                                                                                                                  \
    SEC(PM_SECTION)                                                                                                    \
    int vary_and_run(pm_frame* frame)                                                                                  \
    {                                                                                                                  \
        vary(frame);                                                                                                   \
        PM_OPAQUE(frame); /* or the two share addresses within it, which the verifier refuses */                       \
        handler(frame, PM_ETHERNET);                                                                                   \
        return PM_PASS;                                                                                                \
    }

/* A number below `limit` that jumps about as `count` goes up. */
PM_INLINE __u32 pick(__u32 count, __u32 limit)
{
    return (__u32)((__u64)(count * 0x9e3779b1U) * limit >> 32);
}

PM_INLINE void vary(pm_frame* frame)
{
    __u8* bytes = pm_direct(frame, 0, ORDERS_AT + sizeof(struct orders));

    if (!bytes)
        return;

    struct orders* orders = (struct orders*)(bytes + ORDERS_AT);
    const __u32 count = ++orders->count;
    const __u16 probe = PM_BIG16((__u16)count);
    const __u32 source = pick(count, orders->sources);
    const __u16 destination = (__u16)(pm_scramble(pick(source, orders->destinations) * 0x9e3779b1U) >> 16);
    const __u8 port = (__u8)pick(count, orders->ports);

    bytes[15] = orders->second_byte;
    if (bytes[12] == 0x08) {
        *(__u16*)(bytes + 18) = probe; /* the id */
        *(__u16*)(bytes + 60) = probe; /* TSval */
        *(__u32*)(bytes + 26) = source << 8 | 10;
        *(__u16*)(bytes + 32) = destination;
        bytes[34] = port;
    } else {
        *(__u16*)(bytes + 80) = probe; /* TSval, or UDP's payload */
        *(__u32*)(bytes + 34) = source;
        *(__u16*)(bytes + 52) = destination;
        bytes[54] = port;
    }
    bytes[15] ^= orders->mark & -(__u8)IS_MARKED((__u16)count, orders->has_signals);
    PM_BARRIER();
}
