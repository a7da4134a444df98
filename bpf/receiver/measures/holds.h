/* What a sender waits for, as far as its packets and its receiver's show it. */
#pragma once

#include "half.h"

#define PM_LEAST_PAUSE (20 * PM_MILLISECOND) /* two ticks of the slowest kernel */

PM_INLINE enum pm_hold pm_hold_of(const struct pm_half *sender, const struct pm_half *receiver, __u32 passed)
{
	const bool has_scale = receiver->account.scale != PM_UNKNOWN_SCALE;
	const __u32 window = (__u32)receiver->account.window << (has_scale ? receiver->account.scale : 0);
	const __u32 size = sender->account.segment_size;
	const __u32 flight = pm_in_flight(sender, receiver);

	if (!window || (has_scale && !flight && window < size))
		return PM_FOR_CLOSED_WINDOW;
	/* Near the receiver nothing is ever in flight, and a sender that waits for ACKs pauses for a round trip. */
	if (!flight)
		return pm_ran_dry(sender) || passed > PM_LEAST_PAUSE + 2 * sender->least_trip ? PM_FOR_DATA
											      : PM_FOR_NETWORK;
	/* Senders save up room for a large packet. Far more than the window means that its scale was rewritten. */
	if (has_scale && flight + PM_MAX(size, window / 4) > window && flight / 2 <= window)
		return PM_FOR_FULL_WINDOW;
	return pm_ran_dry(sender) ? PM_FOR_MORE_DATA : PM_FOR_NETWORK;
}

/* Puts the time since either half last read the clock down to what the sender is waiting for now. */
PM_CALLED int pm_spend_time(struct pm_half *sender, const struct pm_half *receiver, __u32 at)
{
	if (!sender || !receiver || !receiver->has_acknowledged || !pm_is_after(at, sender->last_at) ||
	    !pm_is_after(at, receiver->last_at))
		return 0;

	const __u32 passed = PM_MIN(at - sender->last_at, at - receiver->last_at);
	__u64 hold = pm_hold_of(sender, receiver, passed);

	PM_OPAQUE(hold);
	if (hold < PM_HOLDS)
		sender->account.spent[hold] += passed;
	return 0;
}
