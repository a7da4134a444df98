#pragma once

#include "agent/settings.h"

namespace pricemark {

/// Without tcx, the marker needs a clsact qdisc, and a link cannot have both that and an ingress qdisc. Returns whether
/// the link is to go without the marker. Its queue still has a price and fillers then, but marks no packet.
bool spares_link(Netlink& netlink, const AgentSettings& settings, const Interface& link, Taken taken);

} // namespace pricemark
