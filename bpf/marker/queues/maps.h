/* The memory by which each packet gets the price of its own queue. queues/watch.h has the steps. */
#pragma once

#include "../../packet/transport.h"
#include "../maps.h"

#define PM_WAITER_SET_BITS 15
#define PM_WAITER_WAYS 2
#define PM_STAMP_BITS 15
#define PM_CENSUS_BITS 12
#define PM_WAIT_STEPS 4096U   /* of the table from a wait to a level */
#define PM_WAIT_OCTAVES 12U   /* of the table from a wait to a drain rate; the first is all below 2 ms */
#define PM_MAX_CLASSES 65536U /* of all links */
#define PM_MAX_CLASS_RULES 65536U
#define PM_DRAWN_BYTES (1U << 19) /* of the ring of drawn packets */

#define PM_NEVER 0xffffffffU /* as a wait or a level: not known. As a size or a time: no limit */

/* Times are in microseconds, and wrap, unless they are said to be in kernel ticks. */

/* A flow, or all that goes between two hosts with one DSCP. */
struct pm_waiter {
	__u32 check;	  /* the part of its key that does not choose its set */
	__u32 wait;	  /* of its last timed packet */
	__u32 measured;	  /* the tick at which that one left */
	__u32 priority;	  /* and its skb->priority */
	__u32 period_end; /* a tick. One packet of each period is timed */
	__u16 count;	  /* of the period's packets */
	__u16 chosen;
	__u32 usual_size; /* of the packet that one of its bytes is in */
	__u32 bytes;	  /* all that it has sent */
};

/* A packet that is being timed. */
struct pm_stamp {
	__u64 waiter; /* keys */
	__u64 hosts;
	__u32 check;
	__u32 start;
	__u32 early; /* how long after that its sender wanted it sent */
	__u32 waiter_bytes;
	__u32 later_bytes; /* all but the first segment of the waiter's usual packet */
};

/* What has come to a link's qdisc. */
struct pm_offered {
	__u64 packets;	     /* as they will be on the wire */
	__u64 large_packets; /* those of several segments, each counted once */
};

/* What a flow has offered since the agent last emptied the table. */
struct pm_counted_flow {
	__u32 check; /* 0 if free */
	__u32 ifindex;
	__u32 class_id; /* 0 if not known */
	__u32 dscp;
	__u64 bytes;
	struct pm_address destination;
};

/* A packet that was drawn as it joined a queue. */
struct pm_drawn {
	struct pm_address src;
	struct pm_address dst;
	struct pm_flow_id id;
	__u32 ifindex;
	__u32 bytes; /* that it stands for */
	__u32 wait;  /* of its flow's last timed packet */
	__u32 priority;
	__u32 class_by_rules;
	__u32 is_forwarded;
};

enum pm_watch_job {
	PM_STAMP = 1,	      /* time some packets */
	PM_PRICE_BY_WAIT = 2, /* these two say where a packet's level comes from */
	PM_PRICE_BY_CLASS = 4,
	PM_COUNT_OFFERED = 8,
	PM_COUNT_FLOWS = 16, /* while the link is crowded */
	PM_DRAW = 32,	     /* only so that a marker at XDP has its stamper */
	PM_DRAW_AT_TRACEPOINT = 64,
};

/* Of the busy classes that have about some wait, in bytes a millisecond; 0 if there are none. */
struct pm_rate_range {
	__u32 lowest;
	__u32 highest;
};

struct __attribute__((aligned(64))) pm_watched_link {
	/* The agent writes these. */
	__u32 jobs;    /* enum pm_watch_job */
	__u32 spacing; /* the shortest period, in ticks */
	__u32 worst_wait;
	__u32 mean_wait;
	__u32 has_ethernet_header;
	__u32 paces;	  /* whether a qdisc holds packets until their sender wants them sent */
	__u32 least_hold; /* by netem, of every packet */
	__u32 most_hold;  /* of any packet */
	__u32 rule_set;
	__u32 rule_kinds; /* a bit for each enum pm_rule_kind in that set */
	__u32 default_class;
	__u32 is_crowded;
	/* The programs write these, and the agent resets them. */
	__u32 least_segment; /* of the large packets that were stamped */
	__u32 shows_classes; /* a timed packet has had its skb->priority changed after the marker */
	__u32 unused[2];
	__u32 longest_wait;
	__u32 stamps;
	struct pm_rate_range rates[PM_WAIT_OCTAVES]; /* the agent's */
};

struct pm_queue_memory {
	__u64 seed;
	__u64 namespace_cookie;
	__u64 steps_per_wait; /* times 2^24 */
	__u32 tick_length;
	__u32 ticks_per_second;
	__u32 ifindexes[PM_LINK_SLOTS]; /* of the watched links, in the same slots as the marker's */
	__u32 strides[PM_LINK_SLOTS];	/* by ifindex, wrapped around: the bytes for which one packet is drawn, or 0 */
	__u32 wait_levels[PM_WAIT_STEPS + 1];
	struct pm_watched_link links[PM_LINK_SLOTS];
	struct pm_waiter waiters[1U << PM_WAITER_SET_BITS][PM_WAITER_WAYS];
	__u32 stamp_names[1U << PM_STAMP_BITS]; /* 0 if free. Apart from the stamps, since every packet reads one */
	struct pm_stamp stamps[1U << PM_STAMP_BITS];
	struct pm_counted_flow census[1U << PM_CENSUS_BITS];
};

struct pm_class_key {
	__u32 ifindex;
	__u32 id;
};

/* PM_NEVER where the class has none. */
struct pm_class_levels {
	__u32 of[PM_PRICED_SIGNALS];
};

/* In the order in which they are tried. */
enum pm_rule_kind { PM_TO_AND_DSCP, PM_FROM_AND_DSCP, PM_DSCP_ONLY, PM_TO_ONLY, PM_FROM_ONLY, PM_RULE_KINDS };

#define PM_RULE_KEY_BITS 64U /* before the address */

struct pm_rule_key {
	__u32 bits; /* counted from `set` */
	__u32 set;
	__u16 kind;
	__u8 family; /* this and the DSCP are 0 where the kind has none */
	__u8 dscp;
	struct pm_address address;
};
