/*
 * The sender, as pure functions of its state and an ACK. The kernel and lab/model both run them. At each ACK:
 *  1. round_trip.h measures the queue, and the regime follows from that and the price;
 *  2. pace.h, and at times search.h, turn the price into a rate and a window, which are limits;
 *  3. below those limits, and at loss or CE, cubic.h sets the window.
 * docs/control-design.md has a diagram of the regimes.
 */
#pragma once

#include "round_trip.h"
#include "search.h"

/* What decides a connection's rate. */
enum pm_regime { PM_UNPRICED, PM_STEERED, PM_SEARCHING, PM_COMPETING };

/* Small enough for the socket itself, so that CUBIC works even if there is no memory for a pm_pricing. */
struct pm_sender {
	struct pm_cubic cubic;
	struct pm_round_trip trips;
	__u32 limit;   /* the window that the price allows; 0 if there is none */
	__u32 lost_at; /* 0 if that is no longer remembered */
	__u32 unqueued_at;
	__u8 regime;
	__u8 is_queued;
	__u8 is_recovering; /* from a loss, CE or reordering */
};

/* A stray loss, or CE, is one that came with no queue. */
enum pm_loss { PM_NO_LOSS, PM_LOSS_AT_QUEUE, PM_STRAY_LOSS };

/* What only a price needs. */
struct pm_pricing {
	struct pm_pace pace;
	struct pm_search search;
	struct pm_jitter jitter;
	__u32 held; /* the price's rate when it last ran at that; 0 if that is long ago */
	__u32 held_at;
	__u32 vouched; /* the window to which that lets it grow without searching */
	__u32 counted; /* segments that have been delivered */
	__u32 counted_since;
	__u32 unpriced_at;   /* its last ACK without a price */
	__u32 by_price;	     /* the rate that it allows; 0 if there is none */
	__u32 highest_queue; /* of the present one */
	__u32 burst_at;	     /* when the last one of a burst ended */
	__u32 allowed;	     /* these two are for tenure.h: the rate, */
	__u32 loss;	     /* and the last enum pm_loss */
};

struct pm_orders {
	__u32 rate;
	bool is_paced; /* else the rate is only a limit */
};

/* Each cause ends by itself, so every regime has a way out. */
PM_INLINE enum pm_regime pm_next_regime(bool has_price, bool is_contested, bool is_restless)
{
	if (!has_price)
		return PM_UNPRICED;
	if (is_contested)
		return PM_COMPETING;
	return is_restless ? PM_SEARCHING : PM_STEERED;
}

/* A flow's own queue builds over many round trips. One that comes and goes about as fast as it can drain is a burst's.
 */
PM_INLINE void pm_note_bursts(const struct pm_sender *sender, struct pm_pricing *pricing, __u32 now)
{
	if (!sender->is_queued && now - sender->unqueued_at < PM_BURST_LENGTHS * pricing->highest_queue)
		pricing->burst_at = now;
	pricing->highest_queue = sender->is_queued ? PM_MAX(pricing->highest_queue, sender->trips.queue) : 0;
}

/* Step 1. Returns whether it has lately had a loss or CE, or meets a standing queue. */
PM_INLINE bool pm_is_contested(struct pm_sender *sender, struct pm_pricing *pricing, const struct pm_cwnd *window,
			       const struct pm_ack *ack)
{
	if (ack->rtt) {
		/* The link sends a packet at least as fast as this flow does, or as its price allows it to. */
		const __u64 packet_time = PM_MIN(ack->smoothed_rtt / PM_MAX(window->size, 1U),
						 ack->segment_bytes * 1000000ULL / PM_MAX(pricing->by_price, 1U));

		pm_note_round_trip(&sender->trips, ack->rtt, ack->segments == 1 && !ack->in_flight, ack->now);
		sender->is_queued = pm_is_queue(sender->trips.queue, packet_time);
	}
	pm_note_bursts(sender, pricing, ack->now);
	if (!sender->is_queued)
		sender->unqueued_at = ack->now;
	if (ack->now - sender->lost_at >= PM_LOSS_MEMORY)
		sender->lost_at = 0;
	return sender->lost_at || ack->now - sender->unqueued_at > PM_STANDING_TIME;
}

/*
 * A flow that has lately run at the price's rate knows that the price is its bottleneck's, and so where its share lies.
 * So does one that loses packets to bursts on a path that otherwise has room. Both back off at a loss as ever, but
 * CUBIC's curve then aims at the price's window.
 */
PM_INLINE void pm_aim_at_share(struct pm_sender *sender, struct pm_pricing *pricing, __u32 rate,
			       const struct pm_ack *ack)
{
	const __u32 span = ack->now - pricing->counted_since;

	pricing->counted += ack->segments;
	if (span >= PM_HELD_SPAN) {
		if ((__u64)pricing->counted * ack->segment_bytes >=
		    (__u64)rate * span / 1000000 * PM_HELD_PERCENT / 100) {
			pricing->held = rate;
			pricing->held_at = ack->now;
		}
		pricing->counted = 0;
		pricing->counted_since = ack->now;
	}
	if (sender->lost_at && ack->now - pricing->burst_at < ack->smoothed_rtt) {
		const __u64 before_loss =
			(__u64)sender->cubic.prior * ack->segment_bytes * 1000000 / (ack->smoothed_rtt + 1);

		pricing->held = (__u32)PM_MIN(PM_MAX(pricing->held, before_loss), rate);
		pricing->held_at = ack->now;
	}
	if (ack->now - pricing->held_at > PM_HELD_MEMORY)
		pricing->held = 0;
	pricing->vouched =
		(__u32)(sender->limit * PM_MIN((__u64)PM_HELD_GROWTH * pricing->held, rate) / PM_MAX(rate, 1U));
	pm_cubic_aim(&sender->cubic, pricing->vouched);
}

/*
 * At a full queue, a packet that an ACK releases takes the place that the last one left, and a paced one finds it
 * taken. So where losses hold the window well below the price's, the ACKs alone set the pace, as they do for its
 * rivals. A flow that does not compete stays paced, or its own bursts would keep up the queue.
 */
PM_INLINE bool pm_follows_acks(const struct pm_sender *sender, const struct pm_cwnd *window)
{
	return sender->regime == PM_COMPETING && sender->is_queued && window->size >= window->threshold &&
	       window->size < sender->limit / 4 * 3;
}

/*
 * Slow start is over only while something other than the price holds the window. Before the first loss that can only be
 * a queue. One that goes as the price comes was no limit, but the work of unpaced bursts. A later one was a limit.
 */
PM_INLINE bool pm_may_start_again(const struct pm_sender *sender, const struct pm_pricing *pricing,
				  const struct pm_cwnd *window, const struct pm_ack *ack)
{
	const bool was_bursts = !sender->cubic.prior && !sender->is_queued &&
				ack->now - pricing->unpriced_at < PM_UNPACED_TRIPS * ack->smoothed_rtt;

	return !sender->is_recovering && (window->size >= sender->limit || was_bursts);
}

/* Step 2. Sets the limit, and returns the rate. */
PM_INLINE __u32 pm_follow_price(struct pm_sender *sender, struct pm_pricing *pricing, const struct pm_ack *ack)
{
	if (ack->rtt)
		pm_note_jitter(&pricing->jitter, ack->rtt, sender->trips.least);

	const struct pm_path_state path = {
		.now = ack->now,
		.least_rtt = sender->trips.least ? sender->trips.least : ack->smoothed_rtt,
		.rtt = ack->smoothed_rtt,
		.queue = sender->trips.queue,
		.jitter = pricing->jitter.mean,
		.is_queued = sender->is_queued != 0,
		.is_paced = sender->limit && ack->in_flight + ack->segments >= sender->limit / 2,
	};

	pm_update_pace(&pricing->pace, &path);
	if (pricing->pace.kind == PM_PRICE_HIGHEST) /* a sum turns by chance */
		pm_count_turns(&pricing->search, pricing->pace.price,
			       (__u32)pm_prompt_share(&pricing->pace, path.least_rtt), sender->regime == PM_COMPETING,
			       ack->now);

	const __u32 rate = pm_allowed_rate(&pricing->pace, path.least_rtt);

	pricing->allowed = pricing->by_price = rate;
	sender->limit = pm_window_for(&pricing->pace, rate, ack->segment_bytes);
	pm_aim_at_share(sender, pricing, rate, ack);
	if (sender->regime != PM_SEARCHING)
		return pm_yielding(rate, &path,
				   sender->regime == PM_STEERED ? PM_MOST_YIELD_PERCENT : PM_COMPETING_YIELD_PERCENT);

	const __u32 found = pm_search_rate(&pricing->search, &path, ack, rate);

	pricing->allowed = PM_MIN(rate, found / PM_WINDOW_PERCENT * 100);
	sender->limit = PM_MAX((pricing->search.window + PM_SEGMENT / 2) / PM_SEGMENT, 2U);
	return found;
}

/* Steps 1 and 2. */
PM_INLINE struct pm_orders pm_step(struct pm_sender *sender, struct pm_pricing *pricing, struct pm_cwnd *window,
				   const struct pm_ack *ack)
{
	struct pm_orders orders = { PM_UNLIMITED, false };

	sender->regime = pm_next_regime(pricing->pace.price, pm_is_contested(sender, pricing, window, ack),
					pm_is_restless(&pricing->search));
	/* A queue that meets a steady rate is another flow's, and the rate needs a larger window behind it. */
	if (ack->rtt && (!sender->limit || window->size > pricing->vouched))
		pm_cubic_watch_start(&sender->cubic, window, ack->rtt, sender->trips.least, sender->limit, ack->now);
	if (sender->regime != PM_SEARCHING)
		pricing->search.window = 0;
	if (sender->regime == PM_UNPRICED) {
		sender->limit = pricing->by_price = pricing->pace.settled = pricing->search.furthest = 0;
		pricing->unpriced_at = ack->now;
		return orders;
	}
	orders.rate = pm_wavering(pm_follow_price(sender, pricing, ack), ack->now);
	orders.is_paced = !pm_follows_acks(sender, window);
	if (pm_may_start_again(sender, pricing, window, ack))
		window->threshold = PM_NO_SSTHRESH;
	window->size = PM_MIN(window->size, sender->limit);
	return orders;
}

/* Step 3, for an ACK outside recovery. `most` is TCP's own limit. */
PM_INLINE void pm_grow(struct pm_sender *sender, struct pm_cwnd *window, __u32 acked, bool is_in_use, __u32 most,
		       __u32 now)
{
	if (sender->limit)
		most = PM_MIN(most, sender->limit);
	pm_cubic_grow(&sender->cubic, window, acked, window->size < most && is_in_use, sender->trips.least, now);
	window->size = PM_MIN(window->size, most);
}

/* Step 3, for a loss or CE. Returns the new threshold. `pricing` may be null. */
PM_INLINE __u32 pm_back_off(struct pm_sender *sender, struct pm_pricing *pricing, __u32 size, __u32 now)
{
	sender->lost_at = (now - 1) | 1;
	if (pricing)
		pricing->loss = sender->is_queued ? PM_LOSS_AT_QUEUE : PM_STRAY_LOSS;
	if (pricing && sender->is_queued)
		pm_shed_weight(&pricing->pace);
	return pm_cubic_back_off(&sender->cubic, size);
}

/* For when TCP finds that its last loss was none, as after reordering or an outage. */
PM_INLINE void pm_undo(struct pm_sender *sender)
{
	sender->lost_at = 0;
}
