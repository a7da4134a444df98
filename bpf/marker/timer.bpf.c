// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Does step 2 of queues/watch.h. It runs for every packet that the machine hands to a driver, and only reads them:
 *  1. leave unless the link is a watched one, in the agent's namespace;
 *  2. leave unless the packet has a stamp;
 *  3. take from its time in the qdisc what is not congestion, and add what a large packet's later segments wait;
 *  4. note the result.
 */
#define PM_TRACEPOINT
#undef PM_XDP
#include "queues/stamps.h"
#include "tracepoint.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

PM_INLINE const struct pm_stamp *stamp_of_ip(struct pm_queue_memory *memory, pm_frame *frame, __u32 family,
					     __u32 offset, const struct pm_stamp *by_address)
{
	struct pm_spare spare;
	struct pm_packet packet;

	if (!pm_parse_ip(frame, family, offset, &spare, &packet))
		return 0;

	const struct print print = print_of(&packet);
	const struct pm_stamp *by_print = take_stamp(memory, name_by_print(print.hash));

	PM_OPAQUE(by_address);
	return by_address && by_address->check == check_of(&packet, print) ? by_address : by_print;
}

/* Step 2. */
PM_INLINE const struct pm_stamp *stamp_of(struct pm_queue_memory *memory, const struct pm_watched_link *link,
					  const struct sk_buff *skb, const struct pm_stamp *by_address)
{
	pm_frame frame = frame_of(skb);
	const struct pm_network network = network_of(&frame, link, skb);

	if (network.type == PM_ETH_IPV4)
		return stamp_of_ip(memory, &frame, PM_IPV4, network.offset, by_address);
	return network.type == PM_ETH_IPV6 ? stamp_of_ip(memory, &frame, PM_IPV6, network.offset, by_address) : 0;
}

/*
 * fq holds a packet until the time that is set on it, or keeps its socket to a rate. Only the time that it came with
 * is its sender's wish. A program after the marker may set a later one to limit a rate, and that makes a queue.
 */
PM_INLINE __u32 without_pacing(const struct pm_watched_link *link, const struct sk_buff *skb,
			       const struct pm_stamp *stamp, __u32 wait)
{
	const struct sock *socket = skb->sk;

	if (!skb->tstamp && socket && socket->sk_pacing_rate != ~0UL)
		return PM_MIN(wait, link->mean_wait);
	return wait - PM_MIN(stamp->early, wait);
}

/*
 * netem leaves the time at which it let the packet go in the qdiscs' part of skb->cb. Other qdiscs put other things
 * there, so it counts only if it lies within the packet's stay. Under netem's own `rate` it includes the queue.
 */
PM_INLINE __u32 without_delay_line(const struct pm_watched_link *link, const struct sk_buff *skb, __u32 wait, __u64 now)
{
	const __u32 place = __builtin_preserve_field_info(((struct qdisc_skb_cb *)0)->data, 0 /* its offset */);
	__u64 release = 0;

	bpf_probe_read_kernel(&release, sizeof(release), skb->cb + place);

	const __u64 since = (now - release) / 1000;
	const __u32 held = since <= wait ? PM_MIN(wait - (__u32)since, link->most_hold) : link->least_hold;

	return wait - PM_MIN(held, wait);
}

PM_INLINE struct pm_rate_range rates_at(const struct pm_watched_link *link, __u32 wait)
{
	PM_UNROLL
	for (__u32 octave = 0; octave < PM_WAIT_OCTAVES - 1; octave++)
		if (wait < 2000U << octave)
			return link->rates[octave];
	return link->rates[PM_WAIT_OCTAVES - 1];
}

/*
 * What was timed is a large packet's first segment, but its middle one is typical. That follows at its queue's rate,
 * which is at least about what the flow itself sent meanwhile, and is that of some class with about this wait.
 */
PM_INLINE __u32 wait_for_middle(const struct pm_watched_link *link, const struct pm_stamp *stamp, __u32 sent,
				__u32 wait)
{
	const __u64 own_rate =
		sent >= stamp->later_bytes && wait ? (sent + stamp->later_bytes / 2) * 1000ULL / wait : 0;
	const struct pm_rate_range classes = rates_at(link, wait);
	const __u64 lowest = PM_MAX(own_rate, classes.lowest);
	const __u64 highest = PM_MAX(lowest, classes.highest);
	const __u64 half = stamp->later_bytes * 1000ULL / 2;

	return lowest ? (__u32)PM_MIN((half / lowest + half / highest) / 2, wait / 2) : 0;
}

PM_INLINE void note(struct pm_waiter *waiter, const struct sk_buff *skb, __u32 wait, __u32 tick)
{
	if (!waiter)
		return;
	waiter->wait = wait;
	waiter->priority = skb->priority;
	waiter->measured = tick;
}

/* Steps 3 and 4. */
PM_INLINE void finish(struct pm_queue_memory *memory, struct pm_watched_link *link, const struct sk_buff *skb,
		      const struct pm_stamp *stamp)
{
	const __u64 now = bpf_ktime_get_ns();
	const __u32 tick = (__u32)bpf_jiffies64();
	struct pm_waiter *waiter = pm_find_waiter(memory, stamp->waiter);
	__u32 wait = microseconds(now) - stamp->start;

	if (wait > PM_REMEMBERED_FOR * 1000000U)
		return;
	if (link->most_hold)
		wait = without_delay_line(link, skb, wait, now);
	if (link->paces)
		wait = without_pacing(link, skb, stamp, wait);
	if (waiter && stamp->later_bytes)
		wait += wait_for_middle(link, stamp, waiter->bytes - stamp->waiter_bytes, wait);
	note(waiter, skb, wait, tick);
	note(pm_claim_waiter(memory, stamp->hosts, tick), skb, wait, tick);
	if (wait > link->longest_wait)
		link->longest_wait = wait;
}

SEC("tp_btf/net_dev_start_xmit")
int on_transmit(const __u64 *arguments)
{
	const struct sk_buff *skb = (const struct sk_buff *)arguments[0];
	const struct net_device *device = (const struct net_device *)arguments[1];
	struct pm_queue_memory *memory = queues();

	if (PM_UNLIKELY(!memory))
		return 0;

	struct pm_watched_link *link = watched_link_of(memory, device);

	if (!link)
		return 0;

	const struct pm_stamp *stamp = take_stamp(memory, name_by_address(skb));

	if (PM_LIKELY(!stamp) && skb->len <= link->least_segment)
		return 0;
	stamp = stamp_of(memory, link, skb, stamp);
	PM_OPAQUE(stamp);
	if (stamp)
		finish(memory, link, skb, stamp);
	return 0;
}
