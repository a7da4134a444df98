#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "common/config/options.h"

namespace pricemark {

/// Declares --allow-host.
void declare_allowed_hosts(Options& options, std::vector<std::string>& names);

/// The names by which a client may call this host. Any other may be that of a web page which has pointed its own name
/// at this host's address, so that the browser lets it read the answers.
class HostNames {
public:
    /// Finds the host's own names, and asks no name server.
    explicit HostNames(const std::vector<std::string>& added);

    /// `host` has no port. Any address will do, since no page can rebind one.
    [[nodiscard]] bool contains(std::string_view host) const;

private:
    std::set<std::string> names_;
};

} // namespace pricemark
