#include "common/protocol/flow_json.h"

#include <map>

#include "common/text/address.h"

namespace pricemark {

Json flow_json(const pm_address& src, const pm_address& dst, const pm_flow_id& id)
{
    static const std::map<unsigned, const char*> names = {
        {PM_ICMP, "icmp"}, {PM_TCP, "tcp"}, {PM_UDP, "udp"}, {PM_ICMPV6, "icmpv6"}, {PM_SCTP, "sctp"}};
    const auto port = [&](std::uint16_t number) {
        return id.src_port != 0 || id.dst_port != 0 ? Json(PM_BIG16(number)) : Json();
    };
    return {{"src", to_string(src)},
            {"dst", to_string(dst)},
            {"protocol", names.contains(id.protocol) ? names.at(id.protocol) : std::to_string(id.protocol)},
            {"src_port", port(id.src_port)},
            {"dst_port", port(id.dst_port)},
            {"dscp", id.protocol != PM_TCP ? Json(id.dscp) : Json()}};
}

} // namespace pricemark
