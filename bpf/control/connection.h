/* What the congestion control shares with the program that reads a connection's options. */
#pragma once

#include "../packet/address.h"
#include "kernel.h"
#include "maps.h"
#include "pace.h"

struct pm_control_memory control_memory;

struct connection {
	struct pm_pace pace;
	struct pm_address peer;
	__u32 priced_at; /* tick */
	__u32 own_limit; /* the application's SO_MAX_PACING_RATE */
	__u32 applied;
	__u32 has_left;	  /* for another congestion control */
	__u32 may_jump;	  /* it has had no loss, and no price has yet acted */
	__u32 jump_end;	  /* the count of delivered segments at which its jump start has gone well; or 0 */
	__u32 has_barred; /* its destination, at its last loss */
};

/* Only connections that chose this congestion control, or had a price in their handshake, have an entry. */
struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct connection);
} connections SEC(".maps");

PM_INLINE __u32 this_tick(void)
{
	return (__u32)bpf_jiffies64();
}
