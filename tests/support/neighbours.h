#pragma once

#include "common/system/attachment.h"
#include "lab/net/host.h"

namespace pricemark::test {

// Each of these puts another tool's program on a link of the host, for as long as the result lives.

/// Runs first, and lets no later program see the packets that leave. It needs tcx.
std::shared_ptr<const void> hide_departures(const Host& host, const std::string& link);
/// Hands the IPv4 packets that arrive by `from` to the far end of the veth `to`.
std::shared_ptr<const void> redirect_to_peer(const Host& host, const std::string& from, const std::string& to);
/// Runs last, and holds the link to a rate by the times that it sets for fq. It drops what would wait too long.
std::shared_ptr<const void> limit_by_departures(const Host& host, const std::string& link, BitRate rate,
                                                Seconds longest);

} // namespace pricemark::test
