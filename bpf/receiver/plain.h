/*
 * Most TCP has no ECN, and so needs no flow or path in the kernel. Once a half is known to be of that kind, its packets
 * skip both tables for a while, and are only counted under the reason why.
 */
#pragma once

#include "connection_table.h"
#include "flow_table.h"

#define PM_PLAIN_SECONDS 2U	   /* after which it looks again for a path with marks between its hosts */
#define PM_UNDECIDED PM_ECN_FAULTS /* its flow must see more data to tell why */

/* For a Not-ECT packet. Returns whether that is all. */
PM_INLINE bool pass_as_plain(struct pm_receiver_cpu *cpu, const struct pm_half *half)
{
	const struct pm_transport *transport = &cpu->arrival.transport;
	__u64 fault = half->ecn_fault;

	if (!half->plain_until || !pm_is_after(half->plain_until, cpu->now) || (transport->flags & PM_TCP_SYN))
		return false;
	PM_OPAQUE(fault);
	if (transport->size && fault < PM_ECN_FAULTS)
		cpu->ecn_faults[fault]++;
	return !transport->size || fault < PM_ECN_FAULTS;
}

/* After track(), for a measured Not-ECT packet that has no path. */
PM_CALLED int remember_as_plain(const struct pm_receiver_cpu *cpu, __u32 second)
{
	if (!cpu)
		return 0;

	struct pm_half *half = find_half(&cpu->arrival.segment);
	const struct pm_flow *flow = flow_at(cpu->arrival.flow_index);

	if (!half)
		return 0;
	if (flow)
		half->ecn_fault = flow->ecn.fault ? flow->ecn.fault : PM_UNDECIDED;
	else if (half->ecn_fault == PM_UNDECIDED)
		half->ecn_fault = PM_ECN_NO_FAULT;
	half->plain_until = cpu->now + PM_PLAIN_SECONDS * second;
	return 0;
}
