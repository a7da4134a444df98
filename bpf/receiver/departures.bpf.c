// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Notes when each SYN leaves, so that the receiver can time its answer. It only reads. */
#include "../hooks/forms.h"
#include "../packet/transport.h"
#include "handshake_table.h"

PM_INLINE int note_if_syn(const struct pm_packet *packet, void *table)
{
	struct pm_transport transport = {};
	const int failure = pm_read_transport(packet, &transport);

	if (PM_UNLIKELY(pm_is_opening(transport.flags)))
		pm_note_opening(table, transport.sequence, microseconds());
	return failure;
}

PM_INLINE void watch(pm_frame *frame, enum pm_framing framing)
{
	struct pm_handshakes *table = all_handshakes();

	if (table && in_quick_form(frame, framing, note_if_syn, table) == PM_GO_SLOW)
		in_thorough_form(frame, framing, note_if_syn, table);
}

SEC(PM_SECTION)
int on_ethernet(pm_frame *frame)
{
	watch(frame, PM_ETHERNET);
	return PM_PASS;
}

SEC(PM_SECTION)
int on_raw_ip(pm_frame *frame)
{
	watch(frame, PM_RAW_IP);
	return PM_PASS;
}
