#pragma once

#include "common/past/past.h"
#include "receiver/lines/ping_socket.h"
#include "receiver/lines/shaped_line.h"
#include "tools/shape/governor.h"
#include "tools/shape/settings.h"
#include "tools/shape/valve.h"
#include "tools/shape/wire_tap.h"
#include "tools/shape/wire_trips.h"

namespace pricemark {

/// One interface while it is being shaped.
///
///     WireTap ─▶ WireTrips ─▶ Governor ─▶ a Valve for each direction
class ShapedDevice : NonCopyable {
public:
    /// By Way.
    using Rates = std::array<std::optional<BitRate>, 2>;

    /// Throws, and leaves all as it was, if it cannot be shaped.
    ShapedDevice(const Interface& interface, const ShapeSettings& settings, std::uint16_t probe_port,
                 const Rates& known);

    /// Returns the time until the next call; nothing once someone else has changed or removed a shaper.
    std::optional<Seconds> step(ShapedLine& line, Past& past);

    /// Those that it has found.
    [[nodiscard]] Rates rates() const;
    /// Null for a direction that is left alone.
    [[nodiscard]] Json json(Way way) const;
    [[nodiscard]] bool lacks_witness() const;
    /// The devices that have its queues.
    [[nodiscard]] std::vector<std::string> devices() const;

private:
    void take(WireTap::Packet& packet);
    /// Returns whether it has any host to ping.
    bool ping(const std::vector<pm_address>& hosts, Seconds time);

    Interface interface_;
    Fd claim_;
    WireTap tap_;
    Governor governor_;
    WireTrips trips_;
    std::array<std::optional<Valve>, 2> valves_;
    std::map<pm_family, PingSocket> sockets_;
    Seconds ping_due_{};
    std::size_t pings_ = 0;
    Seconds told_at_ = now();
};

/// The name of a shaper's rate in the history.
std::string shaper_series(const std::string& device, Way way);

} // namespace pricemark
