#pragma once

#include "common/http/metrics.h"
#include "common/protocol/scope.h"
#include "receiver/peers/roster.h"

namespace pricemark {

/// The peers' paths as of one moment, and those peers that have none.
struct PeersReport {
    PeersReport() = default;
    /// With `only`, just the paths with an end in it.
    explicit PeersReport(const Roster& roster, const std::optional<Prefix>& only = {});

    /// Those that are of a peer, and not of one of its paths.
    void add_to(Metrics& metrics) const;
    [[nodiscard]] std::vector<Trouble> troubles() const;

    std::vector<PathReport> paths;
    std::vector<std::string> unresolved;
    std::vector<std::string> refused; ///< sources of probes
};

/// What `pricemark get` is told: the path from here to a peer, or the reason why there is none.
Json path_to(const Roster& roster, const PeerName& wanted);

} // namespace pricemark
