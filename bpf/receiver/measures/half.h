/* What is kept of one direction of a TCP connection, and the note that tells user space of both. */
#pragma once

#include "../../packet/ecn.h"
#include "../../packet/timing.h"
#include "../flows/keys.h"

/* Times in this folder are microseconds that wrap, unless they are called ticks. */
#define PM_MILLISECOND 1000U
#define PM_SECOND 1000000U

#define PM_UNKNOWN_SCALE 0xffU
#define PM_LEAST_SEGMENT 536U /* that every host must accept */
#define PM_FULL_SEGMENT 1200U /* one that is shorter had nothing behind it */
#define PM_CHECKPOINTS 3U     /* in a round trip */

/* Where a half's packets pass this host. A capture's all count as arriving. */
enum pm_passage {
	PM_ARRIVES = 1,
	PM_IS_FORWARDED = 2, /* it leaves, and came from another host */
	PM_IS_OWN = 4,
	PM_IS_OUT_OF_SCOPE = 8, /* it only helps to measure the other half */
};

/* What a sender waits for. */
enum pm_hold {
	PM_FOR_DATA,	  /* its application's, with nothing in flight */
	PM_FOR_MORE_DATA, /* likewise, while the last of it is in flight */
	PM_FOR_NETWORK,
	PM_FOR_FULL_WINDOW,
	PM_FOR_CLOSED_WINDOW,
	PM_HOLDS,
};

enum pm_awaited { PM_NO_ANSWER, PM_ANSWER_TO_SYN, PM_ANSWER_TO_DATA, PM_ECHO };

enum pm_spoilt { PM_HELD_UP = 1, /* behind a segment that had to be sent again */ PM_SENT_AGAIN = 2 };

/* How soon after the packet that it answers an answer was sent. */
enum pm_promptness {
	PM_UNTIMED,
	PM_AT_ONCE,
	PM_MAYBE_DELAYED, /* the bare ACK of a lone segment, which a timer may have held */
	PM_UNREAD,	  /* one that closes the window, which Linux holds until its timer or a read */
	PM_AFTER_LOSS,	  /* which of two copies it answers is not known, or what it had to wait for */
	PM_WHENEVER,	  /* it came with the next packet */
};

/* From here to one end and back. */
struct pm_trip {
	__u32 longest;
	__u32 shortest;
	__u8 promptness; /* enum pm_promptness */
	__u8 is_opening; /* of the SYN or the first byte, which have none of the connection's own data before them */
	__u8 has_tsval;	 /* and it is the time at which the packet left */
};

/* The counts only go up, and wrap. */
struct pm_account {
	__u32 next_byte;
	__u32 segments; /* with data */
	__u32 codepoints[PM_CODEPOINTS];
	__u16 window;
	__u8 scale;
	__u8 ttl;
	__u32 first_byte;
	__u32 lost_before; /* segments, before they came here */
	__u32 resent;	   /* segments that came here twice, */
	__u32 stale;	   /* although they had been acknowledged, */
	__u32 needless;	   /* or a D-SACK said later that they had arrived */
	__u32 spent[PM_HOLDS];
	__u16 segment_size; /* the largest */
	__u8 passage;	    /* enum pm_passage; 0 until it has had a packet */
	__u8 has_ended;
};

/* The packet that a half is to answer. */
struct pm_timed {
	__u32 started_at;
	__u32 sent_at;
	__u32 end;
	__u32 second_sent_at; /* a lone segment is acknowledged with the next, so that is timed too */
	__u32 second_end;
	__u8 is_lone;
	__u8 is_opening;
	__u8 spoilt; /* enum pm_spoilt */
};

/* A routine packet touches only the first 64 bytes. */
struct __attribute__((aligned(64))) pm_half {
	__u32 tick;  /* of the last packet that was not routine */
	__u32 place; /* the device and the hook that its packets are taken from */
	__u32 acknowledged;
	__u32 tsval;
	__u32 awaited;	   /* the acknowledgement or the TSecr that will answer `asked` */
	__u32 last_data;   /* see pm_pack_data() */
	__u32 plain_until; /* these two are the receiver's: a tick until which the half needs no flow or path, */
	__u8 ecn_fault;	   /* and why it has no marks */
	__u8 awaits;	   /* enum pm_awaited */
	__u16 next_id;
	struct pm_account account;

	struct pm_timed asked;
	__u32 began_at;
	__u32 last_at; /* these two are of packets that were not routine */
	__u32 data_at;
	__u32 noted_at;
	__u32 least_trip; /* to its sender; 0 if it is not known */
	__u32 missing;	  /* bytes, */
	__u32 gaps_end;	  /* all before this one */
	__u32 checkpoint_at;
	__u32 checkpoint_bytes[PM_CHECKPOINTS];	 /* `next_byte` as it was, the newest first, */
	__u32 checkpoint_stamps[PM_CHECKPOINTS]; /* and `tsval`; or without that, the last IPv4 id in the high bits */
	__u16 widest_window;
	__u8 ids_rise; /* two scores for its IPv4 ids */
	__u8 ids_count;
	__u8 has_syn;
	__u8 has_acknowledged;
};

#ifndef __cplusplus
_Static_assert(sizeof(struct pm_half) == 3 * 64, "a half has outgrown its cache lines");
#endif

/* A segment as a half takes it, beside its pm_transport. */
struct pm_segment {
	struct pm_timing timing;
	__u32 segments;
	__u32 tick;
	__u32 place;
	__u8 ecn;
	__u8 passage;
	__u8 side;  /* these two are its half, */
	__u64 tag;  /* and its connection */
	__u32 held; /* for how long pacing will keep it in this host */
	/* The rest is only for one that is not routine. */
	__u64 time; /* in full, for the note */
	__u32 at;
	__u32 second;  /* ticks */
	__u32 spacing; /* between two round trips that are timed */
	__u32 index;   /* these three are results. The connection's place in the table, */
	__u32 serial;  /* how many it has had before, */
	struct pm_trip trip;
};

struct pm_note {
	struct pm_flow_key key; /* of the packet that caused it, whose half is `side` */
	__u64 time;
	__u32 index;
	__u32 serial;
	__u32 side;
	__u32 tsval;
	__u32 place; /* of that packet */
	struct pm_trip trip;
	struct pm_account accounts[2]; /* of that half, and of the other */
};

PM_INLINE bool pm_is_after(__u32 a, __u32 b)
{
	return (__s32)(a - b) > 0;
}

enum pm_packed_data { PM_SIZE_BITS = 20, PM_SEGMENTS_BITS = 10, PM_WAS_ECT_BIT = 30, PM_WAS_PUSHED_BIT = 31 };

PM_INLINE __u32 pm_pack_data(const struct pm_transport *transport, const struct pm_segment *segment)
{
	return (transport->flags & PM_TCP_PSH) / PM_TCP_PSH << PM_WAS_PUSHED_BIT |
	       (segment->ecn + 3U) / 4 << PM_WAS_ECT_BIT | segment->segments << PM_SIZE_BITS | transport->size;
}

PM_INLINE __u32 pm_last_size(const struct pm_half *half)
{
	return half->last_data % (1U << PM_SIZE_BITS);
}

/* Whether its last data ended in a short segment, so that the sender had no more. */
PM_INLINE bool pm_ran_dry(const struct pm_half *half)
{
	const __u32 size = pm_last_size(half);
	const __u32 segments = PM_MAX((half->last_data >> PM_SIZE_BITS) % (1U << PM_SEGMENTS_BITS), 1U);

	return half->last_data >> PM_WAS_PUSHED_BIT &&
	       (size % segments || size / segments < PM_MAX((__u32)half->account.segment_size, PM_FULL_SEGMENT));
}

PM_INLINE __u32 pm_in_flight(const struct pm_half *sender, const struct pm_half *receiver)
{
	const __u32 next = sender->account.next_byte;

	return pm_is_after(next, receiver->acknowledged) ? next - receiver->acknowledged : 0;
}
