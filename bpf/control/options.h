/* The part of the congestion control that runs on a cgroup, since only there can a program read TCP options. */
#pragma once

#include "../hooks/socket_ends.h"
#include "../packet/fields.h"
#include "connection.h"

PM_INLINE void read_price(struct bpf_sock_ops *ops, struct bpf_sock *sock, bool is_handshake)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sock, 0, 0);
	struct pm_option option = { .kind = PM_OPTION_KIND,
				    .length = 4,
				    .id = { PM_OPTION_ID >> 8, PM_OPTION_ID & 0xff } };

	if ((!connection && !is_handshake) || bpf_load_hdr_opt(ops, &option, sizeof(option), 0) != sizeof(option) ||
	    option.price_kind > PM_PRICE_SUM)
		return;

	const __u8 *tcp = ops->skb_data;

	/* A segment that acknowledges less than an earlier one was overtaken, and one that acknowledges more than was
	 * sent is false. */
	if (tcp + PM_TCP_DATA_OFFSET > (const __u8 *)ops->skb_data_end ||
	    pm_be32(tcp + PM_TCP_ACKNOWLEDGEMENT) - ops->snd_una > ops->snd_nxt - ops->snd_una)
		return;

	__u64 port = pm_be16(tcp + PM_SOURCE_PORT);

	if (!connection)
		connection = bpf_sk_storage_get(&connections, sock, 0, BPF_SK_STORAGE_GET_F_CREATE);
	if (!connection)
		return;
	PM_OPAQUE(port);
	connection->pace.price = (__u32)(option.price[0] << 8 | option.price[1]);
	connection->pace.kind = option.price_kind;
	connection->pace.weight = control_memory.weights[port & 0xffff];
	connection->priced_at = this_tick();
	if (!(ops->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_RTT_CB_FLAG)) {
		connection->peer = far_end(ops);
		bpf_sock_ops_cb_flags_set(ops, (int)(ops->bpf_sock_ops_cb_flags | BPF_SOCK_OPS_RTT_CB_FLAG));
	}
}

/* A congestion control may not set options as it is released, so its cap comes off at the next round trip. */
PM_INLINE void lift_cap_if_left(struct bpf_sock_ops *ops, struct bpf_sock *sock)
{
	struct connection *connection = bpf_sk_storage_get(&connections, sock, 0, 0);
	__u32 limit = 0;

	if (!connection || !connection->has_left)
		return;
	if (!bpf_getsockopt(ops, SOL_SOCKET, SO_MAX_PACING_RATE, &limit, sizeof(limit)) && limit == connection->applied)
		bpf_setsockopt(ops, SOL_SOCKET, SO_MAX_PACING_RATE, &connection->own_limit,
			       sizeof(connection->own_limit));
	bpf_sk_storage_delete(&connections, sock);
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
	if (sock && (op == BPF_SOCK_OPS_PARSE_HDR_OPT_CB || (is_handshake && control_memory.barred_ticks)))
		read_price(ops, sock, is_handshake);
	else if (sock && op == BPF_SOCK_OPS_RTT_CB)
		lift_cap_if_left(ops, sock);
	return 1;
}
