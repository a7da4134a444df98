#pragma once

#include "agent/fillers/onlooker.h"
#include "common/daemon/log.h"

namespace pricemark {

/// Looks round the links for what their qdiscs do not show, and tells each link of it.
class Lookout {
public:
    /// Both must outlive this.
    Lookout(Marker& marker, const Onlooker& onlooker) : marker_(&marker), onlooker_(&onlooker) {}

    /// To be called about once a second, and when links have changed. `of_all` is a doubt that every link has.
    void follow(std::list<PricedLink>& links, const Interfaces& interfaces, const AgentSettings& settings,
                const pm_marker_cpu& counters, const std::optional<Trouble>& of_all, const Meanwhile& meanwhile);
    /// For when the links are made anew.
    void forget() { watched_.clear(); }

private:
    struct Watched {
        BlindSpots blind_spots;
        Seconds next_look{};
    };

    Surroundings look_at(const PricedLink& link, BlindSpots& blind_spots, const AgentSettings& settings,
                         const pm_marker_cpu& counters);

    Marker* marker_;
    const Onlooker* onlooker_;
    Netlink netlink_;
    std::map<int, Watched> watched_; ///< by ifindex
    std::set<int> ifbs_;
    std::map<int, Trouble> past_flowtables_;
    Seconds next_flowtables_{};
    log::Condition failure_;
};

} // namespace pricemark
