/*
 * BPF_PROG_TEST_RUN repeats a program on one packet, which would soon be marked and always have the same probe id.
 * So the real program is compiled here behind a step that renews the packet, and that step is timed on its own too.
 */
#pragma once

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

/* The Ethernet addresses carry the orders: a counter, the number of sources, and the second byte of the IP header. */
PM_INLINE void vary(pm_frame* frame)
{
    __u8* bytes = pm_direct(frame, 0, 96);

    if (!bytes)
        return;

    const __u32 count = ++*(__u32*)bytes;
    const __u32 sources = *(__u32*)(bytes + 4);
    const __u16 probe = PM_BIG16((__u16)count);
    const __u32 source = (__u32)((__u64)(count * 0x9e3779b1U) * sources >> 32);

    bytes[15] = bytes[8];
    if (bytes[12] == 0x08) {
        *(__u16*)(bytes + 18) = probe; /* the id */
        *(__u16*)(bytes + 60) = probe; /* TSval */
        *(__u32*)(bytes + 26) = source << 8 | 10;
    } else {
        *(__u16*)(bytes + 80) = probe; /* TSval, or UDP's payload */
        *(__u32*)(bytes + 34) = source;
    }
    /* Marked as DMTM would at price 0.5, for the receiver. */
    if (bytes[9] && (__u16)(count * 40503) < 32768)
        bytes[15] ^= bytes[9];
    PM_BARRIER();
}
