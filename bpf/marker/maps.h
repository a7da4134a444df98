/* The memory that the agent shares with the marker. */
#pragma once

#include "../questions.h"
#include "../rules/rules.h"
#include "../scope.h"

#define PM_LINK_SLOTS 4096U
#define PM_LINK_TRIES 4U /* a link is in one of this many slots */
/* They lie far apart, since links that were made together have neighbouring indexes. */
#define PM_LINK_SLOT(ifindex, attempt) (((ifindex) + (attempt)*1031U) % PM_LINK_SLOTS)

#define PM_LEVEL_EDGE 0xffffffffU /* not a price: the link leaves the domain, so marks are taken off */

/* What became of a packet. Each packet counts under exactly one. */
enum pm_outcome {
	PM_MARKED,
	PM_CLEARED,
	PM_UNCHANGED,
	PM_RESTORED,
	PM_SKIP_NOT_IP,
	PM_SKIP_MALFORMED,
	PM_SKIP_NOT_ECT,
	PM_SKIP_CE,
	PM_SKIP_OUT_OF_SCOPE,
	PM_SKIP_FRAGMENT,
	PM_SKIP_NO_PROBE,
	PM_SKIP_TTL,
	PM_SKIP_OTHER_LINK,
	PM_SKIP_UNWRITABLE,
	PM_OUTCOMES,
};

#define PM_ROUTE_BITS 9

#define PM_SEEN_SLOTS 1024U
#define PM_DETOURS 4U

#define PM_ROUTING_WORDS 64U

/* What the agent knows of the routes. With all zeros, every flow has its own lookup. */
struct pm_routing {
	__u32 epoch; /* a lookup holds until this changes */
	/* A bit for each ifindex, wrapped around: whether all flows to a destination take that link if one does. */
	__u64 takes_all[PM_ROUTING_WORDS];
};

/* Nothing in here belongs to one packet, since under PREEMPT_RT the marker may be interrupted by itself. */
struct pm_marker_cpu {
	__u64 random;
	__u64 dice;	       /* for queues/draws.h */
	__u64 inexact;	       /* large packets whose segments will not all have the probe id that the mark answers */
	__u64 stale;	       /* packets priced at 0 because the agent had stopped renewing its lease */
	__u64 guessed_waits;   /* packets priced as their whole link, since their own wait was not known */
	__u64 guessed_classes; /* or their class */
	__u64 outcomes[PM_COUNTERS];
	__u64 routes[1 << PM_ROUTE_BITS]; /* for route.h */
	__u64 seen_bytes[PM_SEEN_SLOTS];  /* at TC, by ifindex, wrapped around */
};

struct pm_link {
	__u32 ifindex;		 /* 0 in a free slot */
	__u32 levels[PM_LEVELS]; /* without --signals, the price is in the delay's place */
	__u32 has_priced;	 /* a packet, since the agent last cleared this */
	__u32 id;		 /* plus 1; only so that the agent need not work out the next again */
	struct pm_membership asked;
	/* For a packet on a link with classes, if its own is not known: */
	__u32 spare_if_unqueued;
	__u32 loss_if_queued;
	__u32 detours[PM_DETOURS]; /* the ifbs through which its filters send packets, or 0 */
};

struct pm_marking {
	struct pm_wire wire;
	__u8 origin; /* packets start unmarked here, whichever ECT codepoint they came with */
	__u8 has_edges;
	__u16 has_signals;
};

#define PM_USUAL_SIGNALS 0xfeU
#define PM_UNUSUAL 0xffU

struct pm_marker_settings {
	struct pm_marking marking;
	__u32 usual_rule; /* the rule or PM_USUAL_SIGNALS, if all else is as usual; else PM_UNUSUAL */
	struct pm_scope scope;
	struct pm_rem_powers powers;
};

struct pm_marker_memory {
	__u32 active;			 /* as for PM_SETTINGS_IN_FORCE */
	__u32 watches;			 /* whether any link has work for queues/watch.h */
	__u64 lease_end;		 /* the tick after which the levels are too old to signal */
	__u32 draws;			 /* whether any has for queues/draws.h */
	__u32 has_detours;		 /* whether any has those */
	__u32 queued_level;		 /* of a wait that shows a standing queue */
	__u32 highest_levels[PM_LEVELS]; /* that any packet can get */
	struct pm_marker_settings settings[2];
	struct pm_routing routing;
	struct pm_link links[PM_LINK_SLOTS];
	__u16 table[PM_TABLE_SIZE];
	struct pm_asking questions[PM_TABLE_SIZE];
};
