#pragma once

#include "common/text/units.h"

namespace pricemark::test {

/// Writes the history of a gateway up to now, as its daemon would have: a line at `device` with a backup each night, a
/// provider that is slow on some evenings, an outage, a day off, a peer, and so many more links and paths.
void make_up_history(const std::string& file, Seconds length, const std::string& device, unsigned others);

} // namespace pricemark::test
