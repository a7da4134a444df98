#pragma once

#include "bpf/packet/transport.h"
#include "common/text/json.h"

namespace pricemark {

/// A flow's addresses, protocol, ports and DSCP.
Json flow_json(const pm_address& src, const pm_address& dst, const pm_flow_id& id);

} // namespace pricemark
