#pragma once

#include "common/config/options.h"

namespace pricemark {

/// Rewrites the flags in a message as keys of the config file: "--to any" as `to = "any"`, and "--dev" as `dev` in
/// [agent]. Flags that were typed stay as they are.
std::string in_config_words(std::string_view message, const std::vector<Option>& options, const Arguments& typed);

} // namespace pricemark
