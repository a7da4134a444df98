#pragma once

#include "common/system/interface.h"
#include "common/system/next_hops.h"
#include "common/text/trouble.h"

namespace pricemark {

/// What in the routes and rules can make forwarding choose another link than XDP's lookup does.
struct RouteFacts {
    std::map<unsigned, Links> multipath = {};  ///< by address family: the links of routes that have several
    std::set<std::string> named_by_rules = {}; ///< as `iif`
    bool has_rule_by_mark = false;

    /// Takes any message. Only a new route or rule counts.
    void note(const nlmsghdr& message, const NextHops& next_hops);
    [[nodiscard]] bool is_empty() const { return multipath.empty() && named_by_rules.empty() && !has_rule_by_mark; }

    /// The links that XDP cannot price, by ifindex, each with the end of a sentence that says why.
    [[nodiscard]] std::map<int, std::string> hidden_links(const Interfaces& interfaces,
                                                          const std::vector<std::string>& ingress) const;
    /// For every other link.
    [[nodiscard]] std::optional<Trouble> doubt() const;
};

/// Visits all rules and routes, which takes seconds for a full table. Returns false if some may have been missed.
bool list_rules_and_routes(Netlink& netlink, const Netlink::Visitor& visit);

} // namespace pricemark
