#include "bpf/marker/marker.bpf.c" // NOLINT(bugprone-suspicious-include)

#define IS_MARKED(id, has_signals) false
#include "vary.h"

PRICEMARK_BENCH(mark_frame)
