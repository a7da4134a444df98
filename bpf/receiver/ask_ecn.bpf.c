// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * --ask-ecn: has this host's connections to the scope ask for ECN, as net.ipv4.tcp_ecn=1 would.
 *
 * The kernel's only hook for that also makes the socket ECT at once. Linux servers refuse ECN to an ECT SYN. If a
 * firewall drops one, it drops each retry too. And where ECN is not agreed, the data would stay ECT and ignore CE. Only
 * a change of congestion control makes a socket Not-ECT again. So:
 *  1. when the kernel asks, check that the control can be changed and put back, and only then say yes;
 *  2. while the SYN's options are laid out, and before its IP header is, change it and put it back.
 */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "../hooks/scope_match.h"
#include "../hooks/socket_ends.h"
#include "ask_ecn_maps.h"

#define SOL_IP 0
#define IP_TOS 1
#define SOL_IPV6 41
#define IPV6_TCLASS 67

char LICENSE[] SEC("license") = "Dual MIT/GPL";

struct pm_ask_ecn_memory ask_ecn_memory;

/* Between the two steps. */
struct opening {
	__u32 had_callback; /* for another program */
};

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct opening);
} openings SEC(".maps");

PM_INLINE bool is_in_scope(const struct bpf_sock_ops *ops)
{
	const struct pm_scope *scope = PM_SETTINGS_IN_FORCE(ask_ecn_memory);
	const struct pm_address far __attribute__((aligned(8))) = far_end(ops);

	if (pm_family_of_address(&far) == PM_IPV4)
		return scope_has(scope, (const __u8 *)&far.word[3], PM_IPV4);
	return scope_has(scope, (const __u8 *)far.word, PM_IPV6);
}

/* Such a control asks for ECN by itself. Started anew before that is agreed, it would fall back to Reno for good. */
PM_INLINE bool has_control_that_needs_ecn(struct bpf_sock_ops *ops)
{
	char own[TCP_CA_NAME_MAX] __attribute__((aligned(8))) = {};
	char dctcp[] __attribute__((aligned(8))) = "dctcp";
	int tos = 0;

	/* The kernel has made its socket ECT already, unless it came with the route. */
	if (ops->family != AF_INET)
		bpf_getsockopt(ops, SOL_IPV6, IPV6_TCLASS, &tos, sizeof(tos));
	else
		bpf_getsockopt(ops, SOL_IP, IP_TOS, &tos, sizeof(tos));
	bpf_getsockopt(ops, SOL_TCP, TCP_CONGESTION, own, sizeof(own));
	return tos % PM_CODEPOINTS != PM_NOT_ECT || pm_raw32((const __u8 *)own) == pm_raw32((const __u8 *)dctcp);
}

/* Returns whether it could. Choosing the present control changes nothing, and fails if it could not be put back. */
PM_INLINE bool make_not_ect(struct bpf_sock_ops *ops)
{
	char own[TCP_CA_NAME_MAX] __attribute__((aligned(8))) = {};
	char reno[] __attribute__((aligned(8))) = "reno";
	char cubic[] __attribute__((aligned(8))) = "cubic";

	if (bpf_getsockopt(ops, SOL_TCP, TCP_CONGESTION, own, sizeof(own)) ||
	    bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, own, sizeof(own)))
		return false;
	if (pm_raw32((const __u8 *)own) == pm_raw32((const __u8 *)reno)
		    ? bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, cubic, sizeof(cubic))
		    : bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, reno, sizeof(reno)))
		return false;
	return !bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, own, sizeof(own));
}

PM_INLINE void begin(struct bpf_sock_ops *ops, struct bpf_sock *sock)
{
	/* A cgroup can span network namespaces, and the scope is that of one. */
	if (ask_ecn_memory.host_asks || bpf_get_netns_cookie(ops) != ask_ecn_memory.netns_cookie || !is_in_scope(ops) ||
	    has_control_that_needs_ecn(ops) || !make_not_ect(ops))
		return;

	const __u32 flags = ops->bpf_sock_ops_cb_flags;
	struct opening *opening = bpf_sk_storage_get(&openings, sock, 0, BPF_SK_STORAGE_GET_F_CREATE);

	if (!opening || bpf_sock_ops_cb_flags_set(ops, (int)(flags | BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG)))
		return;
	opening->had_callback = flags & BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG;
	ops->reply = 1;
}

PM_INLINE void end(struct bpf_sock_ops *ops, struct bpf_sock *sock)
{
	const struct opening *opening = bpf_sk_storage_get(&openings, sock, 0, 0);

	if (!opening)
		return;
	make_not_ect(ops);
	if (!opening->had_callback)
		bpf_sock_ops_cb_flags_set(ops, (int)(ops->bpf_sock_ops_cb_flags & ~BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG));
	bpf_sk_storage_delete(&openings, sock);
}

SEC("sockops")
int ask_for_ecn(struct bpf_sock_ops *ops)
{
	struct bpf_sock *sock = ops->sk;
	const __u32 op = ops->op;

	if (!sock || sock->state != BPF_TCP_SYN_SENT)
		return 1;
	if (op == BPF_SOCK_OPS_NEEDS_ECN)
		begin(ops, sock);
	else if (op == BPF_SOCK_OPS_HDR_OPT_LEN_CB)
		end(ops, sock);
	return 1;
}
