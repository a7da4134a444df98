/* Why a flow's packets arrive as Not-ECT, from its handshake and from what it carried earlier. */
#pragma once

#include "../../packet/transport.h"

/* Retransmissions and QUIC's bare acknowledgements are Not-ECT too, so it takes this many packets in a row: */
#define PM_PLAIN_FROM_START 4U	 /* if they cannot be retransmissions, */
#define PM_PLAIN_AFTER_ECT 64U	 /* and if they can */
#define PM_TIMEOUTS_IN_SECOND 5U /* at most. A first segment that comes sooner after the handshake is the original */

enum pm_ecn_fault {
	PM_ECN_NO_FAULT,
	PM_ECN_WIPED,	   /* the connection agreed on ECN */
	PM_ECN_UNUSED,	   /* its SYN asked for ECN: it is wiped, unless this end refused */
	PM_ECN_GIVEN_UP,   /* UDP that was ECT until marks arrived, as QUIC is */
	PM_ECN_NOT_ASKED,  /* its SYN did not ask */
	PM_ECN_NOT_AGREED, /* its SYN-ACK did not agree: this end did not ask, or the other refused */
	PM_ECN_FAULTS,
};

struct pm_ecn_use {
	__u32 first_byte;   /* the sequence number after the handshake's, */
	__u32 opened_at;    /* and the tick of that */
	__u8 began_in_time; /* its first data was no retransmission */
	__u8 by_handshake;  /* the fault that Not-ECT data would mean */
	__u8 plain;	    /* Not-ECT packets with data, in a row */
	__u8 fault;
};

PM_INLINE enum pm_ecn_fault pm_fault_by_handshake(__u32 flags)
{
	const __u32 ecn_flags = flags & (PM_TCP_ECE | PM_TCP_CWR);

	if (flags & PM_TCP_ACK)
		return ecn_flags ? PM_ECN_WIPED : PM_ECN_NOT_AGREED;
	return ecn_flags == (PM_TCP_ECE | PM_TCP_CWR) ? PM_ECN_UNUSED : PM_ECN_NOT_ASKED;
}

/* `codepoints` are the flow's counts; `for_long`, that its last sample is older than a recovery from loss takes.
 * Returns the fault that this packet shows. */
PM_INLINE enum pm_ecn_fault pm_note_not_ect(struct pm_ecn_use *use, const struct pm_transport *transport,
					    const __u64 *codepoints, bool for_long, __u32 second, __u32 now)
{
	if (transport->flags & PM_TCP_SYN) {
		use->by_handshake = pm_fault_by_handshake(transport->flags);
		use->first_byte = transport->sequence + 1;
		use->opened_at = now;
		return PM_ECN_NO_FAULT;
	}
	if (!transport->size)
		return PM_ECN_NO_FAULT;
	if (!use->plain)
		use->began_in_time =
			transport->sequence == use->first_byte && now - use->opened_at < second / PM_TIMEOUTS_IN_SECOND;
	use->plain = (__u8)PM_MIN(use->plain + 1U, PM_PLAIN_AFTER_ECT);

	const bool may_be_resent = !use->began_in_time && use->by_handshake < PM_ECN_NOT_ASKED;

	if (!(codepoints[PM_ECT0] | codepoints[PM_ECT1] | codepoints[PM_CE]))
		use->fault = use->plain >= (may_be_resent ? PM_PLAIN_AFTER_ECT : PM_PLAIN_FROM_START)
				     ? use->by_handshake
				     : (__u8)PM_ECN_NO_FAULT;
	else if (use->plain == PM_PLAIN_AFTER_ECT && transport->id.protocol == PM_TCP && for_long)
		use->fault = PM_ECN_WIPED;
	else if (use->plain == PM_PLAIN_AFTER_ECT && transport->id.protocol == PM_UDP && codepoints[PM_ECT1])
		use->fault = PM_ECN_GIVEN_UP;
	return (enum pm_ecn_fault)use->fault;
}

PM_INLINE void pm_note_ect(struct pm_ecn_use *use)
{
	use->plain = 0;
	use->fault = PM_ECN_NO_FAULT;
}
