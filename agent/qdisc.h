#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "common/system/netlink.h"
#include "common/text/units.h"

namespace pricemark {

/// As the kernel keeps them: the 32-bit ones wrap.
struct QueueCounters {
    std::uint64_t sent_bytes = 0;
    std::uint32_t sent_packets = 0;
    std::uint32_t dropped_packets = 0;
    std::uint64_t backlog_bytes = 0;
};

/// A qdisc, or a class of one.
struct Qdisc {
    std::string kind;
    std::uint32_t handle = 0;
    std::uint32_t parent = 0;
    QueueCounters counters;
    std::optional<BitRate> rate;    ///< if it shapes
    std::optional<BitRate> ceiling; ///< of an htb class
};

/// Every qdisc of a namespace. It keeps its memory from one dump to the next.
class Qdiscs {
public:
    Qdiscs() = default;
    explicit Qdiscs(Netlink& netlink) { read(netlink); }

    void read(Netlink& netlink);
    [[nodiscard]] const std::vector<Qdisc>& of(int ifindex) const;

private:
    std::unordered_map<int, std::vector<Qdisc>> by_link_;
};

std::vector<Qdisc> read_classes(Netlink& netlink, int ifindex);

/// Reads a class id as tc writes it, in hexadecimal: "1:10".
std::uint32_t parse_class_id(std::string_view text);
std::string format_class_id(std::uint32_t id);

} // namespace pricemark
