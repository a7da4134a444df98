#pragma once

#include <algorithm>
#include <cstddef>

namespace pricemark {

/// The pings a second that a shaper under load adds to those of --ping, for all of these hosts together.
inline double extra_pings(std::size_t hosts)
{
    return std::min(20.0 * double(hosts), 40.0);
}

} // namespace pricemark
