/* The numbers that tune the congestion control, at the agent and at the sender. Times are in microseconds. */
#pragma once

#include "types.h"

/* Both. A queue is a wait of at least this long, and of at least this many packets. */
#define PM_QUEUE_TIME 5000U
#define PM_QUEUE_PACKETS 4U

/* The agent's law. */
#define PM_LAW_TIME 200000U	     /* in which an overload of the whole capacity cuts the rates by a factor of e, */
#define PM_LAW_PACKETS 400U	     /* or the time to send these, since a slow link carries few probes */
#define PM_LAW_TIME_OF_SUMS 1000000U /* a sum takes longer to estimate */
#define PM_DRAIN_TIME 200000U	     /* a queue this long counts as such an overload */
#define PM_KEPT_TOKENS 20000U	     /* a shaper's tokens are room only beyond these, which cover the price's error */

/* The agent's states. */
#define PM_FULL_PERCENT 98U /* above the law's target */
#define PM_LOAD_MEMORY 100000U
#define PM_DROP_MEMORY 1000000U	   /* bridges the dip after a rival's loss */
#define PM_PATIENCE 2000000U	   /* flows that heed the price have made room by then, */
#define PM_PATIENCE_BYTES 6000000U /* or in ten of the law's times, if the link is slow, */
#define PM_MOST_PATIENCE 4000000U  /* but a rival takes their share meanwhile */
#define PM_BETWEEN_TRIALS 9400000U
#define PM_TRIAL_TIME 600000U /* for the senders to hear the price and slow down */
#define PM_SHARE_PERCENT 95U  /* of a fair share, so that flows which heed the price drain a queue */
#define PM_FAR_BELOW 3U	      /* times, for flows with weights or beside a steady stream */

/* The sender's regimes. */
#define PM_PRICE_LIFETIME 1500000U
#define PM_LOSS_MEMORY 2000000U
#define PM_STANDING_TIME 1000000U   /* a queue of its own making, or an outage's, has gone by then */
#define PM_LEAST_RTT_SPAN 10000000U /* the least round trip is that of the last one or two */
#define PM_UNPACED_TRIPS 3U	    /* after a first price, until its own and other flows' bursts have been ACKed */
#define PM_BURST_LENGTHS 4U	    /* a queue that lasts under so many times its own length is a burst's */
#define PM_TURN_PERCENT 50U	    /* of an octave, by which a price must turn back */
#define PM_TURN_TIME 1000000U	    /* turns that come sooner count for less */
#define PM_TURN_MEMORY 10000000U
#define PM_TURNS_TO_SEARCH 2U /* a start or a step counts for less */

/* Its pace and window. */
#define PM_HALF_GAIN_RTT 120000U      /* at this round trip, half of a change of price acts at once */
#define PM_SETTLING_TIME 600000U      /* the rest takes this, over that share squared; 3 PM_LAW_TIMEs damp the loop */
#define PM_SETTLING_TRIPS 8U	      /* or at most so many round trips, for a rise that comes with a queue */
#define PM_RTT_RISE_TIME 1500000U     /* for the window to follow a longer round trip */
#define PM_WINDOW_PERCENT 125U	      /* of what the rate needs */
#define PM_MOST_YIELD_PERCENT 10U     /* enough to cover the price's error */
#define PM_COMPETING_YIELD_PERCENT 5U /* a rival takes whatever it yields */
#define PM_MOST_LEEWAY 2U	      /* times, either way */
#define PM_JITTERS 6U		      /* about the jitter's range, which a search does not take for a queue */
#define PM_SEARCH_AIM_PERCENT 50U     /* of a segment, which it keeps queued */
#define PM_SEARCH_RISE_PERCENT 15U    /* in a round trip with no queue */
#define PM_SEARCH_FALL_PERCENT 70U    /* of what it has queued beyond that, in a round trip */
#define PM_HELD_PERCENT 85U	      /* of the price's rate, which shows that the price holds it */
#define PM_HELD_SPAN 200000U	      /* over which that is measured */
#define PM_HELD_MEMORY 12000000U      /* longer than from one trial to the next */
#define PM_HELD_GROWTH 4U	      /* how far the window may then grow on the price's word; more than PM_FAR_BELOW */
#define PM_WEIGHT_RISE_TIME 12000000U /* for a shed weight to grow by a factor of e */

/* Adoption. */
#define PM_LEAST_BAR 2000000U /* after loss has sent a connection back. It doubles each time, */
#define PM_MOST_BAR 64000000U /* so that the tries cost next to nothing */

/* The one meaning of "queued". A few packets are no standing queue, however long they take to send. */
PM_INLINE bool pm_is_queue(__u64 wait, __u64 packet_time)
{
	return wait >= PM_QUEUE_TIME && wait >= PM_QUEUE_PACKETS * packet_time;
}
