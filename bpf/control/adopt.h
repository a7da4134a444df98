/*
 * --adopt: a connection that has the host's congestion control moves to ours and back as tenure.h says.
 * Both happen in a sockops callback, where the socket is locked and no congestion control is running.
 */
#pragma once

#include "../hooks/socket_ends.h"
#include "connection.h"

PM_INLINE bool is_for_adoption(const struct bpf_sock_ops *ops)
{
	if (!control_memory.adopts)
		return false;

	const __u32 far_port = ops->remote_port; /* the port's two bytes come last */
	__u64 far = PM_BIG32(far_port);
	__u64 near = ops->local_port;

	PM_OPAQUE(far);
	PM_OPAQUE(near);
	return control_memory.adopted_ports[far & 0xffff] || control_memory.adopted_ports[near & 0xffff];
}

/* For one that has never been adopted. */
PM_INLINE bool may_adopt(const struct bpf_sock_ops *ops, struct bpf_sock *sock)
{
	struct tcp_sock *tcp = is_for_adoption(ops) ? bpf_skc_to_tcp_sock(sock) : 0;

	return tcp && !has_chosen_control(tcp);
}

/* --ask-ecn changes a connection's control and puts it back, which the kernel takes for a choice. So note before that
 * which one it has. */
PM_INLINE void note_connecting(struct bpf_sock_ops *ops, struct bpf_sock *sock)
{
	struct connection *connection =
		may_adopt(ops, sock) ? bpf_sk_storage_get(&connections, sock, 0, BPF_SK_STORAGE_GET_F_CREATE) : 0;

	if (connection)
		bpf_getsockopt(ops, SOL_TCP, TCP_CONGESTION, connection->own_control, sizeof(connection->own_control));
}

PM_INLINE bool has_own_control(struct bpf_sock_ops *ops, const struct connection *connection)
{
	__u64 name[TCP_CA_NAME_MAX / 8] = {};

	return !bpf_getsockopt(ops, SOL_TCP, TCP_CONGESTION, name, sizeof(name)) &&
	       name[0] == connection->own_control[0] && name[1] == connection->own_control[1];
}

/* Counts a new connection that leaves the host, so that `status` can say why it is not adopted. */
PM_INLINE void note_opening(struct bpf_sock_ops *ops, struct bpf_sock *sock)
{
	struct tcp_sock *tcp = is_for_adoption(ops) ? bpf_skc_to_tcp_sock(sock) : 0;
	struct connection *connection = tcp ? bpf_sk_storage_get(&connections, sock, 0, 0) : 0;

	if (!tcp)
		return;

	bool has_chosen = has_chosen_control(tcp);

	if (connection && connection->role == OUTSIDE && has_chosen && has_own_control(ops, connection)) {
		connection->role = RETURNED;
		has_chosen = false;
	} else if (connection && connection->role == OUTSIDE) {
		bpf_sk_storage_delete(&connections, sock);
	}
	if (is_to_itself(ops))
		return;
	__sync_fetch_and_add(&control_memory.adoptions.opened, 1);
	if (has_chosen)
		__sync_fetch_and_add(&control_memory.adoptions.with_own_control, 1);
	else if (!has_ecn(tcp))
		__sync_fetch_and_add(&control_memory.adoptions.without_ecn, 1);
}

PM_INLINE void adopt(struct bpf_sock_ops *ops, struct bpf_sock *sock, struct connection *connection)
{
	const __u32 role = connection->role;
	char ours[TCP_CA_NAME_MAX] __attribute__((aligned(8))) = "pricemark";
	__u64 name[TCP_CA_NAME_MAX / 8] = {};

	if (!(role == RETURNED ? is_for_adoption(ops) : role == OUTSIDE && may_adopt(ops, sock)) ||
	    bpf_getsockopt(ops, SOL_TCP, TCP_CONGESTION, name, sizeof(name)))
		return;
	if (name[0] == pm_raw64(ours) && name[1] == pm_raw64(ours + 8)) /* the host's own, which has yet to start */
		return;
	/* Once it has been moved, only the name shows that its program has made a choice. */
	if (role == RETURNED && (name[0] != connection->own_control[0] || name[1] != connection->own_control[1])) {
		connection->role = LEFT;
		return;
	}
	connection->own_control[0] = name[0];
	connection->own_control[1] = name[1];
	connection->role = ADOPTED;
	if (bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, ours, sizeof(ours))) {
		connection->role = LEFT;
		return;
	}
	__sync_fetch_and_add(&control_memory.adoptions.made, 1);
	__sync_fetch_and_add(&control_memory.adoptions.in_force, 1);
}

/* Once an ACK has found it without a price, which also took our cap off. */
PM_INLINE void give_back(struct bpf_sock_ops *ops, struct connection *connection)
{
	if (!connection->pricing.pace.settled &&
	    !bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, connection->own_control, sizeof(connection->own_control)))
		connection->role = RETURNED;
}

/* A price in the handshake is for a jump start, which cannot wait to see how fast the connection runs. */
PM_INLINE void choose_control(struct bpf_sock_ops *ops, struct bpf_sock *sock, struct connection *connection,
			      bool is_handshake)
{
	const struct tcp_sock *tcp = bpf_skc_to_tcp_sock(sock);

	if (!tcp || connection->role == CHOSEN || connection->role == LEFT)
		return;

	const struct pm_progress progress = { time_of(tcp), tcp->srtt_us / 8, tcp->delivered, tcp->mss_cache };

	if (is_stale(connection))
		connection->pricing.pace.price = 0;
	if (is_handshake && connection->pricing.pace.price)
		pm_begin_tenure(&connection->tenure, &connection->pricing, progress.now);
	pm_judge_tenure(&connection->tenure, &connection->pricing, &progress);
	if (connection->role == ADOPTED)
		give_back(ops, connection);
	else if (connection->tenure.is_ours)
		adopt(ops, sock, connection);
}
