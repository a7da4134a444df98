#pragma once

#include <string>
#include <string_view>

namespace pricemark {

/// Throws UsageError for TOML that nests too deep or has too many keys. The parser recurses, and so must not see such
/// text.
void check_toml_limits(const std::string& path, std::string_view text);

} // namespace pricemark
