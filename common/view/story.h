#pragma once

#include "common/text/json.h"

namespace pricemark {

/// The first sentence on a network, from its view. That lists only the worst of its `paths`, of which some are
/// `unknown`.
std::string story_of(const Json& view, std::size_t paths, std::size_t unknown);

/// As in "db1 to web1", by names where there are any.
std::string pair_words(const Json& hosts);

} // namespace pricemark
