// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The congestion control "pricemark": CUBIC, paced no faster than the path's price allows.
 *  1. options.h notes each price that the receiver returns, and adopt.h may move the connection here;
 *  2. step.h decides, at each ACK and each loss;
 *  3. this file tells it what TCP knows, and carries out what it decides.
 * Only jump.h ever gives a connection more than slow start would have reached.
 */
#include "jump.h"
#include "options.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

struct own {
	struct pm_sender sender;
	__u32 standing; /* enum pm_standing */
};

_Static_assert(sizeof(struct own) <= sizeof(struct inet_connection_sock), "the kernel has this much room");

PM_INLINE struct own *own_of(struct sock *sk)
{
	return (struct own *)((struct inet_connection_sock *)sk)->icsk_ca_priv;
}

PM_INLINE void count_as(struct own *own, __u64 standing)
{
	__u64 before = own->standing;

	PM_OPAQUE(before);
	PM_OPAQUE(standing);
	if (before == standing || before >= PM_STANDINGS || standing >= PM_STANDINGS)
		return;
	__sync_fetch_and_add(&control_memory.connections[before], -1);
	__sync_fetch_and_add(&control_memory.connections[standing], 1);
	own->standing = (__u32)standing;
}

PM_INLINE enum pm_standing standing_of(struct sock *sk, const struct connection *connection)
{
	const __u32 regime = own_of(sk)->sender.regime;

	if (regime != PM_UNPRICED)
		return regime == PM_COMPETING ? PM_IS_COMPETING : PM_IS_STEERED;
	if (!has_ecn(tcp_of(sk)))
		return PM_HAS_NO_ECN;
	if (!connection->priced_at)
		return PM_HEARS_NOTHING;
	return is_stale(connection) ? PM_HEARS_NO_MORE : PM_HEARS_ZERO;
}

/* The application may have a limit of its own in the same place: any value there that is not ours. */
PM_INLINE void set_pace(struct sock *sk, struct connection *connection, struct pm_orders orders)
{
	const unsigned long in_force = sk->sk_max_pacing_rate;
	const __u32 limit = (__u32)PM_MIN(in_force, PM_UNLIMITED);

	if (limit != connection->applied)
		connection->own_limit = limit;
	connection->applied = PM_MIN(orders.rate, connection->own_limit);
	if (connection->applied != limit)
		bpf_setsockopt(sk, SOL_SOCKET, SO_MAX_PACING_RATE, &connection->applied, sizeof(connection->applied));
	if (sk->sk_pacing_status != SK_PACING_FQ)
		sk->sk_pacing_status = orders.is_paced || connection->own_limit != PM_UNLIMITED;
}

PM_INLINE struct pm_orders step(struct sock *sk, struct pm_pricing *pricing, __u32 rtt, __u32 segments)
{
	struct tcp_sock *tcp = tcp_of(sk);
	const struct pm_ack ack = { time_of(tcp), rtt, tcp->srtt_us / 8, segments, tcp->packets_out, tcp->mss_cache };
	struct pm_cwnd window = { tcp->snd_cwnd, tcp->snd_ssthresh };
	const struct pm_orders orders = pm_step(&own_of(sk)->sender, pricing, &window, &ack);

	tcp->snd_cwnd = window.size;
	tcp->snd_ssthresh = window.threshold;
	return orders;
}

PM_INLINE void step_with_price(struct sock *sk, struct connection *connection, __u32 rtt, __u32 segments)
{
	struct own *own = own_of(sk);

	if (connection->role != ADOPTED)
		connection->role = CHOSEN;
	if (is_stale(connection) ||
	    (connection->role == ADOPTED && !(control_memory.adopts && connection->tenure.is_ours)))
		connection->pricing.pace.price = 0;
	set_pace(sk, connection, step(sk, &connection->pricing, rtt, segments));
	count_as(own, standing_of(sk, connection));
	if (!own->sender.limit)
		return;
	if (connection->may_jump && !tcp_of(sk)->total_retrans)
		jump(sk, connection, own->sender.limit, connection->applied);
	connection->may_jump = 0;
}

#pragma clang diagnostic ignored "-Wunused-parameter" /* BPF_PROG gives each callback a `ctx` that it need not use */

SEC("struct_ops/init")
void BPF_PROG(pricemark_init, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, BPF_SK_STORAGE_GET_F_CREATE);

	own_of(sk)->sender.cubic.prior = tcp_of(sk)->prior_cwnd; /* an adopted connection may have had a loss */
	if (!connection)
		return;
	connection->may_jump = 1;
	step_with_price(sk, connection, 0, 0);
}

SEC("struct_ops/release")
void BPF_PROG(pricemark_release, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, 0);

	count_as(own_of(sk), PM_UNCOUNTED);
	if (!connection)
		return;
	if (connection->role == ADOPTED)
		__sync_fetch_and_add(&control_memory.adoptions.in_force, -1);
	connection->role = LEFT;
}

SEC("struct_ops/acked")
void BPF_PROG(pricemark_acked, struct sock *sk, const struct ack_sample *sample)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, BPF_SK_STORAGE_GET_F_CREATE);
	const __s32 measured = sample->rtt_us;
	const __u32 rtt = measured < 0 ? 0 : PM_MAX((__u32)measured, 1U);
	struct pm_pricing none = {};

	if (connection)
		step_with_price(sk, connection, rtt, sample->pkts_acked);
	else
		step(sk, &none, rtt, sample->pkts_acked);
}

SEC("struct_ops/avoid")
void BPF_PROG(pricemark_avoid, struct sock *sk, __u32 ack __attribute__((unused)), __u32 acked)
{
	struct tcp_sock *tcp = tcp_of(sk);
	struct pm_cwnd window = { tcp->snd_cwnd, tcp->snd_ssthresh };

	pm_grow(&own_of(sk)->sender, &window, acked, is_window_in_use(tcp), tcp->snd_cwnd_clamp, time_of(tcp));
	tcp->snd_cwnd = window.size;
}

SEC("struct_ops/ssthresh")
__u32 BPF_PROG(pricemark_ssthresh, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, 0);
	struct tcp_sock *tcp = tcp_of(sk);

	if (connection)
		judge_jump(tcp, connection);
	return pm_back_off(&own_of(sk)->sender, connection ? &connection->pricing : 0, tcp->snd_cwnd, time_of(tcp));
}

SEC("struct_ops/undo")
__u32 BPF_PROG(pricemark_undo, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, 0);
	const struct tcp_sock *tcp = tcp_of(sk);
	const __u32 before = tcp->prior_cwnd;
	const __u32 size = tcp->snd_cwnd;

	pm_undo(&own_of(sk)->sender);
	if (connection)
		pardon_jump(connection);
	return PM_MAX(before, size);
}

SEC("struct_ops/state")
void BPF_PROG(pricemark_state, struct sock *sk, __u8 state)
{
	own_of(sk)->sender.is_recovering = state != TCP_CA_OPEN;
	if (state == TCP_CA_LOSS)
		pm_cubic_forget(&own_of(sk)->sender.cubic);
}

#ifndef PM_WITHOUT_BURST_SIZE
/* Single segments make half the queue that pairs do, and twice the probes. The pace sets larger bursts as it grows. */
SEC("struct_ops/burst")
__u32 BPF_PROG(pricemark_least_burst, struct sock *sk)
{
	return own_of(sk)->sender.limit ? 1 : 2;
}
#endif

SEC(".struct_ops")
struct tcp_congestion_ops pricemark = {
	.init = pricemark_init,
	.release = pricemark_release,
	.ssthresh = pricemark_ssthresh,
	.undo_cwnd = pricemark_undo,
	.cong_avoid = pricemark_avoid,
	.set_state = pricemark_state,
	.pkts_acked = pricemark_acked,
#ifndef PM_WITHOUT_BURST_SIZE
	.min_tso_segs = pricemark_least_burst,
#endif
	.name = "pricemark",
};
