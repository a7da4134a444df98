/* The memory that the sender shares with its congestion control. */
#pragma once

#include "../steering.h"

/* What decides a connection's rate. */
enum pm_regime { PM_UNCOUNTED, PM_STEERED, PM_COMPETING, PM_UNPRICED, PM_REGIMES };

#define PM_MOST_JUMP 256U    /* segments in a first flight */
#define PM_MOST_BARRED 4096U /* destinations; the oldest makes room */

struct pm_control_memory {
	__u32 stale_ticks;  /* a price older than this no longer counts */
	__u32 barred_ticks; /* for which a failed jump start bars its destination; 0 if jump start is off */
	__s64 connections[PM_REGIMES];
	__u64 jumps;
	__u64 failed_jumps;
	__u16 weights[65536]; /* by the far end's port */
};
