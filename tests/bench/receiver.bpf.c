#include "bpf/receiver.bpf.c" // NOLINT(bugprone-suspicious-include)

#include "vary.h"

PRICEMARK_BENCH(receive_frame)
