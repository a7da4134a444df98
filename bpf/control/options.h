/* The part of the congestion control that runs on a cgroup, since only there can a program read TCP options. */
#pragma once

#include "../packet/fields.h"
#include "adopt.h"

PM_INLINE void read_price(struct bpf_sock_ops *ops, struct bpf_sock *sock, bool is_handshake)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sock, 0, 0);
	struct pm_option option = { .kind = PM_OPTION_KIND,
				    .length = 4,
				    .id = { PM_OPTION_ID >> 8, PM_OPTION_ID & 0xff } };

	if ((!connection && !is_handshake && !may_adopt(ops, sock)) ||
	    bpf_load_hdr_opt(ops, &option, sizeof(option), 0) != sizeof(option) || option.price_kind > PM_PRICE_SUM)
		return;

	const __u8 *tcp = ops->skb_data;

	/* A segment that acknowledges less than an earlier one was overtaken, and one that acknowledges more than was
	 * sent is false. */
	if (tcp + PM_TCP_DATA_OFFSET > (const __u8 *)ops->skb_data_end ||
	    pm_be32(tcp + PM_TCP_ACKNOWLEDGEMENT) - ops->snd_una > ops->snd_nxt - ops->snd_una)
		return;

	const __u32 price = (__u32)(option.price[0] << 8 | option.price[1]);
	__u64 port = pm_be16(tcp + PM_SOURCE_PORT);

	if (!connection && price)
		connection = bpf_sk_storage_get(&connections, sock, 0, BPF_SK_STORAGE_GET_F_CREATE);
	if (!connection)
		return;
	PM_OPAQUE(port);
	connection->pricing.pace.price = price;
	connection->pricing.pace.kind = option.price_kind;
	connection->pricing.pace.weight = control_memory.weights[port & 0xffff];
	connection->priced_at = (this_tick() - 1) | 1;
	if (!(ops->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_RTT_CB_FLAG)) {
		connection->peer = far_end(ops);
		bpf_sock_ops_cb_flags_set(ops, (int)(ops->bpf_sock_ops_cb_flags | BPF_SOCK_OPS_RTT_CB_FLAG));
	}
	choose_control(ops, sock, connection, is_handshake);
}

/* A congestion control may not set options as it is released, so its cap comes off at the next round trip. */
PM_INLINE void lift_cap(struct bpf_sock_ops *ops, struct bpf_sock *sock, struct connection *connection)
{
	__u32 limit = 0;

	if (!bpf_getsockopt(ops, SOL_SOCKET, SO_MAX_PACING_RATE, &limit, sizeof(limit)) && limit == connection->applied)
		bpf_setsockopt(ops, SOL_SOCKET, SO_MAX_PACING_RATE, &connection->own_limit,
			       sizeof(connection->own_limit));
	bpf_sk_storage_delete(&connections, sock);
}

PM_INLINE void end_round_trip(struct bpf_sock_ops *ops, struct bpf_sock *sock)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sock, 0, 0);

	if (connection && connection->role == LEFT)
		lift_cap(ops, sock, connection);
	else if (connection)
		choose_control(ops, sock, connection, false);
}

SEC("sockops")
int take_feedback(struct bpf_sock_ops *ops)
{
	struct bpf_sock *sock = ops->sk;
	const __u32 op = ops->op;
	const bool is_handshake = op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB || op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB;

	if (is_handshake)
		bpf_sock_ops_cb_flags_set(
			ops, (int)(ops->bpf_sock_ops_cb_flags | BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG));
	if (sock && op == BPF_SOCK_OPS_TCP_CONNECT_CB)
		note_connecting(ops, sock);
	if (sock && is_handshake)
		note_opening(ops, sock);
	if (sock && (op == BPF_SOCK_OPS_PARSE_HDR_OPT_CB || (is_handshake && control_memory.barred_ticks)))
		read_price(ops, sock, is_handshake);
	else if (sock && op == BPF_SOCK_OPS_RTT_CB)
		end_round_trip(ops, sock);
	return 1;
}
