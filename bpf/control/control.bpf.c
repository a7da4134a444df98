// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The congestion control "pricemark": CUBIC, paced no faster than the path's price allows.
 *  1. control/options.h notes each price that the receiver returns;
 *  2. at each ACK, control/pace.h turns it into a rate and a window, which are set as limits;
 *  3. below those limits, and at loss or CE, control/cubic.h sets the window.
 * Only control/jump.h ever gives a connection more than slow start would have reached.
 */
#include "cubic.h"
#include "jump.h"
#include "options.h"

#define COMPETES_FOR 2000000U /* microseconds after a loss */
#define HELD_GROWTH 4U	      /* how far a window that the price has held may grow without searching */

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* In the socket itself, so that CUBIC works even if there is no memory for a `struct connection`. */
struct own {
	struct pm_cubic cubic;
	__u32 regime; /* enum pm_regime */
	__u32 limit;  /* the window that the price allows; 0 if there is none */
	__u32 held;   /* the last such window that it reached, since its last loss */
	__u32 lost_at;
	__u32 queue; /* as in pm_path_state */
	__u32 state; /* TCP_CA_* */
};

_Static_assert(sizeof(struct own) <= sizeof(struct inet_connection_sock), "the kernel has this much room");

PM_INLINE struct own *own_of(struct sock *sk)
{
	return (struct own *)((struct inet_connection_sock *)sk)->icsk_ca_priv;
}

PM_INLINE __u32 time_of(const struct tcp_sock *tcp)
{
	return (__u32)tcp->tcp_mstamp;
}

PM_INLINE void count_as(struct own *own, __u32 regime)
{
	const __u32 before = own->regime % PM_REGIMES;

	if (before == regime)
		return;
	__sync_fetch_and_add(&control_memory.connections[before], -1);
	__sync_fetch_and_add(&control_memory.connections[regime % PM_REGIMES], 1);
	own->regime = regime;
}

PM_INLINE bool is_queued(const struct own *own)
{
	return own->cubic.least_rtt + own->queue > pm_queued_rtt(&own->cubic);
}

/* The application may have a limit of its own in the same place: any value there that is not ours. */
PM_INLINE void set_pace(struct sock *sk, struct connection *connection, __u32 rate)
{
	const unsigned long in_force = sk->sk_max_pacing_rate;
	const __u32 limit = (__u32)PM_MIN(in_force, PM_UNLIMITED);

	connection->has_left = 0;
	if (limit != connection->applied)
		connection->own_limit = limit;
	connection->applied = PM_MIN(rate, connection->own_limit);
	if (connection->applied != limit)
		bpf_setsockopt(sk, SOL_SOCKET, SO_MAX_PACING_RATE, &connection->applied, sizeof(connection->applied));
}

/*
 * At a full queue, a packet that an ACK releases takes the place that the last one left, and a paced one finds it
 * taken. So where losses hold the window well below the price's, the ACKs alone set the pace, as they do for its
 * rivals.
 */
PM_INLINE void choose_clock(struct sock *sk, const struct connection *connection)
{
	const struct tcp_sock *tcp = tcp_of(sk);
	const struct own *own = own_of(sk);
	const bool follows_acks = is_queued(own) && tcp->snd_cwnd >= tcp->snd_ssthresh &&
				  tcp->snd_cwnd < own->limit / 4 * 3 && connection->own_limit == PM_UNLIMITED;

	if (sk->sk_pacing_status != SK_PACING_FQ)
		sk->sk_pacing_status = connection->applied != PM_UNLIMITED && !follows_acks;
}

/* Step 2. */
PM_INLINE void apply_price(struct sock *sk, struct connection *connection)
{
	struct tcp_sock *tcp = tcp_of(sk);
	struct own *own = own_of(sk);
	struct pm_pace *pace = &connection->pace;
	const __u32 rtt = tcp->srtt_us / 8;
	const struct pm_path_state path = {
		.now = time_of(tcp),
		.least_rtt = own->cubic.least_rtt ? own->cubic.least_rtt : rtt,
		.rtt = rtt,
		.queue = own->queue,
		.is_queued = is_queued(own),
		.is_paced = own->limit && tcp->packets_out >= own->limit / 2,
	};

	if (this_tick() - connection->priced_at > control_memory.stale_ticks)
		pace->price = 0;
	pm_update_pace(pace, &path);

	const __u32 rate = pm_allowed_rate(pace, path.least_rtt);
	const bool has_lost = own->lost_at && path.now - own->lost_at < COMPETES_FOR;

	if (!has_lost)
		own->lost_at = 0;
	count_as(own, !pace->price ? PM_UNPRICED : path.is_queued || has_lost ? PM_COMPETING : PM_STEERED);
	set_pace(sk, connection, pm_wavering(pm_yielding(rate, &path), this_tick()));
	own->limit = pace->price ? pm_window_for(pace, rate, tcp->mss_cache) : 0;
	choose_clock(sk, connection);
	if (!pace->price)
		return;
	if (connection->may_jump && !tcp->total_retrans)
		jump(sk, connection, own->limit, connection->applied);
	connection->may_jump = 0;
	if (tcp->snd_cwnd < own->limit)
		return;
	tcp->snd_cwnd = own->limit;
	/* The price holds it, and no loss does. So if the price comes to allow more, it may try that at once. */
	if (own->state == TCP_CA_OPEN) {
		tcp->snd_ssthresh = PM_NO_THRESHOLD;
		own->held = own->limit;
	}
}

#pragma clang diagnostic ignored "-Wunused-parameter" /* BPF_PROG gives each callback a `ctx` that it need not use */

SEC("struct_ops/init")
void BPF_PROG(pricemark_init, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, BPF_SK_STORAGE_GET_F_CREATE);

	if (!connection)
		return;
	connection->may_jump = 1;
	apply_price(sk, connection);
}

SEC("struct_ops/release")
void BPF_PROG(pricemark_release, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, 0);

	count_as(own_of(sk), PM_UNCOUNTED);
	if (connection)
		connection->has_left = 1;
}

SEC("struct_ops/acked")
void BPF_PROG(pricemark_acked, struct sock *sk, const struct ack_sample *sample)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, BPF_SK_STORAGE_GET_F_CREATE);
	struct tcp_sock *tcp = tcp_of(sk);
	struct own *own = own_of(sk);
	struct pm_window window = { tcp->snd_cwnd, tcp->snd_ssthresh };

	if (sample->rtt_us >= 0) {
		const __u32 rtt = (__u32)sample->rtt_us;
		const bool may_be_delayed = sample->pkts_acked == 1 && !tcp->packets_out; /* by the receiver */

		pm_cubic_note_rtt(&own->cubic, rtt);
		/* A queue that meets a steady rate is another flow's, and the rate needs a larger window behind it. */
		if (!own->limit || window.size >= HELD_GROWTH * own->held)
			pm_cubic_watch_start(&own->cubic, &window, rtt, own->limit, time_of(tcp));
		own->queue = own->queue / 2 + (may_be_delayed ? 0 : rtt - PM_MIN(own->cubic.least_rtt, rtt)) / 2;
		tcp->snd_ssthresh = window.threshold;
	}
	if (connection)
		apply_price(sk, connection);
}

SEC("struct_ops/avoid")
void BPF_PROG(pricemark_avoid, struct sock *sk, __u32 ack __attribute__((unused)), __u32 acked)
{
	struct tcp_sock *tcp = tcp_of(sk);
	struct own *own = own_of(sk);
	struct pm_window window = { tcp->snd_cwnd, tcp->snd_ssthresh };
	const __u32 most = own->limit ? PM_MIN(own->limit, tcp->snd_cwnd_clamp) : tcp->snd_cwnd_clamp;

	pm_cubic_grow(&own->cubic, &window, acked, window.size < most && is_window_in_use(tcp), time_of(tcp));
	tcp->snd_cwnd = PM_MIN(window.size, most);
}

SEC("struct_ops/ssthresh")
__u32 BPF_PROG(pricemark_ssthresh, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, 0);
	struct tcp_sock *tcp = tcp_of(sk);
	struct own *own = own_of(sk);
	const __u32 threshold = pm_cubic_back_off(&own->cubic, tcp->snd_cwnd);

	/* If only the price had kept the window small, this loss says little of where its share lies. */
	own->cubic.peak = PM_MAX(own->cubic.peak, PM_MIN(own->limit, HELD_GROWTH * own->held));
	own->held = 0;
	own->lost_at = (time_of(tcp) - 1) | 1;
	if (connection) {
		judge_jump(tcp, connection);
		if (is_queued(own))
			pm_shed_weight(&connection->pace);
	}
	return threshold;
}

SEC("struct_ops/undo")
__u32 BPF_PROG(pricemark_undo, struct sock *sk)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sk, 0, 0);
	const struct tcp_sock *tcp = tcp_of(sk);
	const __u32 before = tcp->prior_cwnd;
	const __u32 size = tcp->snd_cwnd;

	if (connection)
		pardon_jump(connection);
	return PM_MAX(before, size);
}

SEC("struct_ops/state")
void BPF_PROG(pricemark_state, struct sock *sk, __u8 state)
{
	own_of(sk)->state = state;
	if (state == TCP_CA_LOSS)
		pm_cubic_forget(&own_of(sk)->cubic);
}

#ifndef PM_WITHOUT_BURST_SIZE
/* Single segments make half the queue that pairs do, and twice the probes. The pace sets larger bursts as it grows. */
SEC("struct_ops/burst")
__u32 BPF_PROG(pricemark_least_burst, struct sock *sk)
{
	return own_of(sk)->limit ? 1 : 2;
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
