#include "bpf/receiver/receiver.bpf.c" // NOLINT(bugprone-suspicious-include)

/* As one link would mark, with half of the full scale for each signal. */
PM_INLINE bool is_marked(__u16 id, bool has_signals)
{
    const struct pm_asking* question = pm_asking_for(receiver_memory.questions, id);

    if (!has_signals)
        return (pm_threshold_for(receiver_memory.table, id) - 32768U) >> 31;

    /* Without branches, which would train the processor for the receiver's own. The link's id is 0. */
    const __u32 is_asked = (~question->links | (question->links + 1U) >> 8) & 1;
    const __u32 level = (0x021111U >> question->signal % 8 * 4 & 3) * 32768; /* a digit for each enum pm_signal */

    return (question->threshold - level) >> 31 & is_asked;
}

#define IS_MARKED is_marked
#include "vary.h"

PRICEMARK_BENCH(receive_frame)
