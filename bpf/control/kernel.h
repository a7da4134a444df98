/* Just the members of the kernel's types that the congestion control uses. libbpf finds their places. */
#pragma once

#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_tracing.h>

#include "../hooks/socket_ends.h"

#define SOL_SOCKET 1
#define TCP_ECN_MODES 0x11 /* RFC 3168's, and from Linux 6.15 AccECN */
#define SO_MAX_PACING_RATE 47
#define SK_PACING_FQ 2 /* else TCP paces itself at 1, and not at 0 */
#define TCP_CA_OPEN 0
#define TCP_CA_LOSS 4

struct sock {
	unsigned long sk_pacing_rate;
	unsigned long sk_max_pacing_rate;
	__u32 sk_pacing_status;
} __attribute__((preserve_access_index));

struct inet_connection_sock {
	__u64 icsk_ca_priv[13];
	__u8 icsk_ca_setsockopt : 1;
	__u8 icsk_ca_dst_locked : 1;
} __attribute__((preserve_access_index));

struct tcp_sock {
	__u32 snd_cwnd;
	__u32 snd_cwnd_clamp;
	__u32 snd_ssthresh;
	__u32 prior_cwnd;
	__u32 max_packets_out;
	__u32 packets_out;
	__u32 srtt_us; /* times 8 */
	__u32 mss_cache;
	__u32 delivered;
	__u32 total_retrans;
	__u64 tcp_mstamp;
	__u8 ecn_flags;
	__u8 is_cwnd_limited : 1;
} __attribute__((preserve_access_index));

struct ack_sample {
	__u32 pkts_acked;
	__s32 rtt_us; /* negative if the ACK gives none */
} __attribute__((preserve_access_index));

struct tcp_congestion_ops {
	void (*init)(unsigned long long *);
	void (*release)(unsigned long long *);
	__u32 (*ssthresh)(unsigned long long *);
	__u32 (*undo_cwnd)(unsigned long long *);
	void (*cong_avoid)(unsigned long long *);
	void (*set_state)(unsigned long long *);
	void (*pkts_acked)(unsigned long long *);
#ifndef PM_WITHOUT_BURST_SIZE
	__u32 (*min_tso_segs)(unsigned long long *);
#endif
	char name[TCP_CA_NAME_MAX];
};

PM_INLINE struct tcp_sock *tcp_of(struct sock *sk)
{
	return (struct tcp_sock *)sk;
}

PM_INLINE __u32 time_of(const struct tcp_sock *tcp)
{
	return (__u32)tcp->tcp_mstamp;
}

PM_INLINE bool has_ecn(const struct tcp_sock *tcp)
{
	return tcp->ecn_flags & TCP_ECN_MODES;
}

/* Whether its program has chosen a congestion control, or its route insists on one. */
PM_INLINE bool has_chosen_control(struct tcp_sock *tcp)
{
	struct inet_connection_sock *connection = (struct inet_connection_sock *)tcp;

	return BPF_CORE_READ_BITFIELD(connection, icsk_ca_setsockopt) ||
	       BPF_CORE_READ_BITFIELD(connection, icsk_ca_dst_locked);
}

/* As the kernel judges it: slow start may run ahead of use, up to twice. */
PM_INLINE bool is_window_in_use(struct tcp_sock *tcp)
{
	if (BPF_CORE_READ_BITFIELD(tcp, is_cwnd_limited))
		return true;
	return tcp->snd_cwnd < tcp->snd_ssthresh && tcp->snd_cwnd < 2 * tcp->max_packets_out;
}
