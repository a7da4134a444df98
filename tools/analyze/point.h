#pragma once

#include "common/text/json.h"
#include "tools/analyze/encapsulation.h"
#include "tools/analyze/record.h"

namespace pricemark {

/// A place where packets were captured. One packet can pass several, and have other marks at each.
struct Point {
    std::uint32_t interface = 0; ///< among the InterfaceNames
    std::uint32_t ifindex = 0;   ///< from a cooked header
    std::uint32_t session = 0;
    std::array<std::uint32_t, 4> wrapped_by{}; ///< the outer source
    Heading heading = Heading::unknown;
    Wrapper wrapper = Wrapper::none;
    /// In a tunnel whose outer header is ECT, and so takes the marks of the routers on the way.
    bool is_in_tunnel = false;
    std::uint8_t ttl = 0; ///< only where nothing else tells two points apart

    bool operator==(const Point&) const = default;
    /// A number for it and a TTL, which is never 0.
    [[nodiscard]] std::uint32_t place(unsigned packet_ttl) const;
    /// With `name` in words, and a field for each part that is known.
    [[nodiscard]] Json json(const InterfaceNames& names) const;
};

/// Remembers where recent packets were seen, by what no router changes in them.
class Sightings {
public:
    struct Sighting {
        std::uint32_t check = 0;
        std::uint8_t view = 0; ///< among its path's
        std::uint8_t ttl = 0;
    };

    /// Notes this one, and returns the last of the same packet.
    std::optional<Sighting> exchange(const pm_packet& packet, std::uint64_t path_hash, std::size_t view);

private:
    std::vector<Sighting> recent_ = std::vector<Sighting>(1U << 17);
};

} // namespace pricemark
