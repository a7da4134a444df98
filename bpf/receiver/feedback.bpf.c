// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Returns the price of a connection's packets to their sender, in a TCP option on acknowledgements. */
#include "../hooks/socket_ends.h"
#include "../steering.h"
#include "signal_table.h"

#define TCP_SYN_AND_ACK 0x12U
#define FRESH_FOR_HANDSHAKE 5 /* seconds */
#define REPEATS 2	      /* a new price goes out this many more times, in case an ACK is lost */

char LICENSE[] SEC("license") = "Dual MIT/GPL";

enum source { OF_FLOW = 1, OF_PATH };

struct connection {
	__u32 next;    /* the price that room has been reserved for */
	__u32 sent;    /* the last price that went out */
	__u32 sent_at; /* tick */
	__u32 repeats;
	__u32 faded_at; /* the rest is for RAM and REM */
	__u32 counted;	/* whose packets: 0 before the first, else an enum source */
	__u64 marked_seen;
	__u64 all_seen;
	__u64 marked;
	__u64 all;
};

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct connection);
} connections SEC(".maps");

/* Of the packets that this socket receives. */
PM_INLINE void describe_flow(struct bpf_sock_ops *ops, struct pm_flow_key *key)
{
	const __u32 far_port = ops->remote_port; /* the port's two bytes come last */

	key->id.src_port = PM_BIG16((__u16)PM_BIG32(far_port));
	key->id.dst_port = PM_BIG16((__u16)ops->local_port);
	key->id.protocol = PM_TCP;
	key->hosts.src = far_end(ops);
	key->hosts.dst = near_end(ops);
}

PM_INLINE struct pm_path_key key_of(const struct pm_path_key *hosts, const struct pm_estimation *estimation)
{
	const bool is_ipv4 = pm_family_of_address(&hosts->src) == PM_IPV4;

	return is_ipv4 ? pm_key_of(estimation, PM_IPV4, hosts) : pm_key_of(estimation, PM_IPV6, hosts);
}

PM_INLINE const struct pm_path *path_of(const struct pm_path_key *hosts, const struct pm_estimation *estimation)
{
	const struct pm_path_key key = key_of(hosts, estimation);

	return find_path(&key);
}

/* A function of its own, so that its stack is not part of the deepest chain of calls. */
PM_CALLED int has_path(const struct pm_path_key *hosts, const struct pm_estimation *estimation)
{
	return hosts && estimation && path_of(hosts, estimation);
}

/*
 * The share of packets marked in the last half second or so, in units of 1/2^30. The exported estimate would
 * not do: its window grows while the price holds, and a control loop needs a lag that stays the same.
 */
PM_INLINE __u64 recent_share(struct connection *connection, const struct pm_marks *marks, enum source source,
			     const struct pm_estimation *estimation, __u32 now)
{
	const __u32 mark = estimation->wire.mark;
	const __u32 second = estimation->second_ticks;
	const __u64 marked = mark == PM_ECT1 ? marks->codepoints[PM_ECT1] : marks->codepoints[PM_ECT0];
	const __u64 all = marks->codepoints[PM_ECT0] + marks->codepoints[PM_ECT1];
	const __u64 kept = second - PM_MIN(2ULL * (now - connection->faded_at), second);

	if (connection->counted == source && all >= connection->all_seen && marked >= connection->marked_seen) {
		connection->marked = connection->marked * kept / second + ((marked - connection->marked_seen) << 10);
		connection->all = connection->all * kept / second + ((all - connection->all_seen) << 10);
	}
	connection->counted = source;
	connection->marked_seen = marked;
	connection->all_seen = all;
	connection->faded_at = now;
	return connection->all ? PM_MIN((connection->marked << 30) / connection->all, PM_CERTAIN) : 0;
}

/* -log2(x) for x from 0 to 1 in units of 1/2^30, in units of 1/65536: each squaring yields one bit. */
PM_INLINE __u64 negative_log2(__u64 x)
{
	__u64 result = 0;

	for (int i = 0; i < 8 && x <= PM_CERTAIN / 2; i++) {
		x <<= 1;
		result += 65536;
	}
	for (int bit = 15; bit >= 0; bit--) {
		x = x * x >> 30;

		const __u64 below_half = (x - PM_CERTAIN / 2 - 1) >> 63;

		x <<= below_half;
		result += below_half << bit;
	}
	return result;
}

/* As in receiver/marks/from_mean.cpp, but without floating point, and only to the precision of the option. */
PM_INLINE __u64 sum_for_share(__u64 share, const struct pm_receiver_settings *settings, __u32 ttl)
{
	const __u32 rule = settings->estimation.wire.rule;
	const __u32 links = pm_last_position(&settings->estimation, ttl) % PM_POSITIONS;

	if (rule == PM_RULE_RAM)
		return share * links * PM_SUM_ONE >> 30;
	if (rule == PM_RULE_STRETCHED_REM)
		share = share * (PM_CERTAIN - settings->feedback.powers.of_position[links]) >> 30;
	return negative_log2(PM_CERTAIN - share) * PM_SUM_ONE / settings->feedback.log2_phi;
}

/* Under --signals. */
PM_CALLED int steering_level(const struct pm_flow_key *key, const struct pm_estimation *estimation)
{
	if (!key || !estimation)
		return -1;

	const __u64 hash = pm_hash_of_flow(key);
	const struct pm_path_key path = key_of(&key->hosts, estimation);
	const __u64 path_hash = pm_hash_of_key(&path);
	const struct pm_signals *of_path = signals_of_path(&path, path_hash);

	return pm_steering_to_act_on(signals_of_flow(key, hash), pm_owner(estimation, hash), of_path,
				     pm_owner(estimation, path_hash));
}

/* In the option's units, or -1 if the marks have not earned one. */
PM_CALLED int price_for(const struct pm_flow_key *key, struct connection *connection,
			const struct pm_receiver_settings *settings, __u32 now)
{
	if (!key || !connection || !settings || !settings->feedback.has_price)
		return -1;

	const struct pm_estimation *estimation = &settings->estimation;
	const struct pm_path *path = path_of(&key->hosts, estimation);
	const struct pm_flow *flow = find_flow(key);

	if (flow && !flow->own.started)
		flow = 0;

	const struct pm_marks *own = flow ? &flow->own : path ? &path->marks : 0;

	/* A connection that has sent no price yet is new, and an older one is still of use for its start. */
	const __u32 fresh_for = estimation->second_ticks * (connection->sent_at ? 1 : FRESH_FOR_HANDSHAKE);

	if (!path || !own || pm_ticks_since(own->last_sample, now) > fresh_for)
		return -1;
	if (estimation->signals)
		return steering_level(key, estimation);
	if (estimation->wire.rule == PM_RULE_DMTM)
		return pm_level_to_act_on(flow, path);

	const __u64 share = recent_share(connection, own, flow ? OF_FLOW : OF_PATH, estimation, now);

	if (pm_random_marks_in_doubt(&path->marks) || pm_random_marks_in_doubt(own))
		return -1;

	const __u64 sum = sum_for_share(share, settings, own->ttl);

	return (int)PM_MIN(sum, 0xffffU);
}

/* Reserves room if a price is due. The kernel has placed SACK blocks by now, and refuses if they left too little. */
PM_INLINE void offer(struct bpf_sock_ops *ops, struct bpf_sock *sock, const struct pm_receiver_settings *settings)
{
	const __u32 now = (__u32)bpf_jiffies64();
	const __u32 second = settings->estimation.second_ticks;
	struct pm_flow_key key __attribute__((aligned(8))) = {};

	describe_flow(ops, &key);

	struct connection *connection = bpf_sk_storage_get(&connections, sock, 0, 0);

	if (!connection && has_path(&key.hosts, &settings->estimation))
		connection = bpf_sk_storage_get(&connections, sock, 0, BPF_SK_STORAGE_GET_F_CREATE);
	if (!connection)
		return;

	const int price = price_for(&key, connection, settings, now);

	if (price < 0)
		return;
	connection->next = (__u32)PM_MIN(price, 0xffff);
	if (connection->next != connection->sent || connection->repeats || now - connection->sent_at >= second / 10)
		bpf_reserve_hdr_opt(ops, sizeof(struct pm_option), 0);
}

PM_INLINE bool store(struct bpf_sock_ops *ops, __u32 price, const struct pm_receiver_settings *settings)
{
	const struct pm_option option = {
		.kind = PM_OPTION_KIND,
		.length = sizeof(option),
		.id = { PM_OPTION_ID >> 8, PM_OPTION_ID & 0xff },
		.price = { (__u8)(price >> 8), (__u8)price },
		.price_kind = settings->estimation.wire.rule == PM_RULE_DMTM ? PM_PRICE_HIGHEST : PM_PRICE_SUM,
	};

	return !bpf_store_hdr_opt(ops, &option, sizeof(option), 0);
}

PM_INLINE void write(struct bpf_sock_ops *ops, struct bpf_sock *sock, const struct pm_receiver_settings *settings)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sock, 0, 0);

	if (!connection || !store(ops, connection->next, settings))
		return;
	connection->repeats =
		connection->next != connection->sent ? REPEATS : connection->repeats - (connection->repeats > 0);
	connection->sent = connection->next;
	connection->sent_at = (__u32)bpf_jiffies64();
}

/* A SYN-ACK has no socket to keep anything in, so both calls work out its path's price. */
PM_INLINE void answer_syn(struct bpf_sock_ops *ops, bool writes, const struct pm_receiver_settings *settings)
{
	struct pm_flow_key key __attribute__((aligned(8))) = {};
	struct connection fresh = {};

	describe_flow(ops, &key);

	const int price = price_for(&key, &fresh, settings, (__u32)bpf_jiffies64());

	if (price > 0 && writes)
		store(ops, (__u32)PM_MIN(price, 0xffff), settings);
	else if (price > 0)
		bpf_reserve_hdr_opt(ops, sizeof(struct pm_option), 0);
}

/* The option takes nothing from the MSS, so it rides only on segments that have room to spare, SACK included. */
PM_INLINE bool has_room(struct bpf_sock_ops *ops)
{
	return ops->args[0] != BPF_WRITE_HDR_TCP_CURRENT_MSS && ops->skb_len + 40 <= ops->mss_cache;
}

SEC("sockops")
int feed_back(struct bpf_sock_ops *ops)
{
	const struct pm_receiver_settings *settings = PM_SETTINGS_IN_FORCE(receiver_memory);
	struct bpf_sock *sock = ops->sk;
	const __u32 op = ops->op;

	/* A cgroup can span network namespaces, and the paths are those of one. */
	if (bpf_get_netns_cookie(ops) != settings->feedback.netns_cookie)
		return 1;
	if (op == BPF_SOCK_OPS_TCP_LISTEN_CB || op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB ||
	    op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB)
		bpf_sock_ops_cb_flags_set(ops, (int)(ops->bpf_sock_ops_cb_flags | BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG));
	else if (op != BPF_SOCK_OPS_HDR_OPT_LEN_CB && op != BPF_SOCK_OPS_WRITE_HDR_OPT_CB)
		return 1;
	else if (!sock && (ops->skb_tcp_flags & TCP_SYN_AND_ACK) == TCP_SYN_AND_ACK)
		answer_syn(ops, op == BPF_SOCK_OPS_WRITE_HDR_OPT_CB, settings);
	else if (sock && op == BPF_SOCK_OPS_WRITE_HDR_OPT_CB)
		write(ops, sock, settings);
	else if (sock && sock->state != BPF_TCP_SYN_SENT && has_room(ops))
		offer(ops, sock, settings);
	return 1;
}
