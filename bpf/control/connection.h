/* What the congestion control shares with the program that reads a connection's options. */
#pragma once

#include "../packet/address.h"
#include "kernel.h"
#include "maps.h"
#include "tenure.h"

struct pm_control_memory control_memory;

/* How a connection stands to this congestion control. */
enum role {
	OUTSIDE, /* it has another, and has never been adopted */
	CHOSEN,
	ADOPTED,
	RETURNED, /* to the one that it had, and may be adopted again */
	LEFT,	  /* its program has chosen another. The entry goes once our cap is off */
};

struct connection {
	struct pm_pricing pricing;
	struct pm_tenure tenure;
	struct pm_address peer;
	__u32 priced_at; /* tick; 0 before the first option */
	__u32 own_limit; /* the application's SO_MAX_PACING_RATE */
	__u32 applied;
	__u32 role;
	__u32 may_jump;	  /* it has had no loss, and no price has yet acted */
	__u32 jump_end;	  /* the count of delivered segments at which its jump start has gone well; or 0 */
	__u32 has_barred; /* its destination, at its last loss */
	__u64 own_control[TCP_CA_NAME_MAX / 8]; /* the name of the one from which it was adopted */
};

/* A connection that has never had this congestion control has an entry only for --adopt, or for a jump start. */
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

PM_INLINE bool is_stale(const struct connection *connection)
{
	return this_tick() - connection->priced_at > control_memory.stale_ticks;
}
