#pragma once

#include "lab/net/chain.h"
#include "lab/net/service.h"

namespace pricemark {

/// Three routers and four hosts, each with its own host name and the same `pricemark run`. The routers' links to the
/// right have shapers.
///
///     db1, backup ── r1 ── r2 ── r3 ── web1, store
class Campus : NonCopyable {
public:
    static constexpr const char* run_line = "run --to 198.18.0.0/16 --listen :9760";

    /// `flags` are for all.
    Campus(const std::string& binary, const std::string& flags);

    /// Gives this router, from 1, the slowest link; or none for 0.
    void narrow(unsigned router) const;
    /// Those of all seven, as the arguments of `hub`.
    [[nodiscard]] std::string addresses() const;

    Chain chain{3};
    Chain::Side backup = chain.add_side_host(1);
    Chain::Side store = chain.add_side_host(3);
    std::vector<Service> daemons; ///< db1, the routers, web1, backup and store
};

} // namespace pricemark
