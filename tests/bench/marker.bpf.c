#include "bpf/marker.bpf.c" // NOLINT(bugprone-suspicious-include)

#include "vary.h"

PRICEMARK_BENCH(mark_frame)
