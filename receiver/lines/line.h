#pragma once

#include <map>

#include "common/http/metrics.h"
#include "common/past/past.h"
#include "common/past/tally.h"
#include "common/protocol/names.h"
#include "receiver/answer/wait.h"
#include "receiver/lines/echoes.h"
#include "receiver/lines/line_load.h"
#include "receiver/lines/shaped_line.h"

namespace pricemark {

/// What lies beyond a device with a default route: the modem and the provider. It does no I/O.
///  1. Its queue is what the round trips to several far hosts have in common (FarTrips).
///  2. Their clocks say in which direction that is. Else the load does (LineLoad).
///  3. Whoever sent that load fills it, by size × the wait. With little load, it is the provider's doing.
///  4. Its loss and its outages are what the hosts that are pinged have in common.
class Line : NonCopyable {
public:
    static constexpr Seconds period = 100ms;

    /// What else is known at a reading.
    struct Scene {
        Seconds event_delay{};
        std::array<Seconds, 2> own_queues = {}; ///< of this host, which round trips pass too
        bool has_route = true;
        const Names* names = nullptr;
        /// Puts the host behind this one's NAT in the place of its own address.
        std::function<void(Origin&, bool is_forwarded)> reveal = {};
        std::optional<ShapedLine::AtWire> shaper = {}; ///< what that knows, if it has one
    };

    explicit Line(const std::string& device) : device_(printable(device)) {}

    /// `leg` has just had a sample.
    void see(const Leg& leg, const pm_address& host, Seconds time);
    /// A packet of `size` has been drawn, and stands for `bytes`.
    void draw(Way way, const Origin& origin, double size, double bytes, bool is_forwarded);
    /// The pings to this host, which begin with the first call.
    Echoes& echoes(const std::string& host) { return echoes_[host]; }
    void forget_echoes(const std::string& host) { echoes_.erase(host); }
    void hear_echo(const std::string& host, const pm_address& source, std::uint64_t number, std::uint8_t ttl,
                   Seconds time);
    /// Call about once in a period.
    void read(Seconds time, const Scene& scene, Past& past);

    [[nodiscard]] BitRate rate(Way way) const { return load_.rate(way); }
    /// Whether this host gives no answer to pings, though the line works.
    [[nodiscard]] bool misses(const std::string& host) const
    {
        return echoes_.contains(host) && echoes_.at(host).is_missed(read_at_) && read_at_ - heard_at_ < 1s;
    }
    [[nodiscard]] Json json() const;
    void add_to(Metrics& metrics) const;

private:
    struct Drawn {
        Origin origin;
        double bytes;
        bool is_forwarded;
        Seconds time;
        bool is_new = true; ///< and so not yet revealed
    };

    /// One direction, or both together.
    struct Side {
        Wait wait = {.why_unknown = {"starting", "it has only just been found"}};
        bool is_queued = false; ///< for its events
        std::deque<Drawn> drawn;
        Tally fillers{3s};
        Tally of_event;
        Seconds queued_at = -endless;
        double providers_lead = 0; ///< in the event: the wait that was the provider's doing, less the rest
        double bytes = 0;          ///< since the last reading
    };
    static constexpr std::size_t both = 2;

    void judge(Seconds time, const Scene& scene);
    [[nodiscard]] std::array<std::optional<double>, 2> shares_of(const FarTrips::Common& common) const;
    void follow_fillers(Side& side, Seconds time, const Scene& scene) const;
    void tell(std::size_t index, Moment moment, const Scene& scene, Past& past);
    [[nodiscard]] Json json_of_wait(std::size_t index) const;

    std::string device_;
    FarTrips trips_;
    LineLoad load_;
    DeviceLoad packets_; ///< for the floors of the pings
    double packets_so_far_ = 0;
    std::map<std::string, Echoes> echoes_;
    std::array<Side, 3> sides_; ///< by direction, and `both`
    std::size_t hosts_ = 0;
    bool is_providers_ = false;
    bool is_either_or_both_ = false; ///< both directions are loaded, and each has the wait of the two together
    double answers_ = 0;             ///< these two of pings, since the last reading
    double lost_ = 0;
    Seconds heard_at_ = -endless;
    Seconds routed_at_{};
    std::optional<Seconds> down_since_;
    Seconds read_at_ = -endless;
};

} // namespace pricemark
