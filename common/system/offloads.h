#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/system/fd.h"

namespace pricemark {

/// Reads interfaces' offloads, in the network namespace that was current when it was made.
class Offloads {
public:
    Offloads();

    /// `feature` is the kernel's name, as in `ethtool -k`. False if either the interface or the feature is unknown.
    [[nodiscard]] bool is_on(const std::string& interface, const std::string& feature) const;

private:
    bool ask(const std::string& interface, std::vector<std::uint32_t>& request) const;

    Fd socket_;
    std::map<std::string, std::uint32_t> bit_of_;
    std::uint32_t features_ = 0;
};

} // namespace pricemark
