#pragma once

#include <array>
#include <string_view>

namespace pricemark {

/// The parts of --help, in their order.
inline constexpr std::array help_groups = {"Options", "Seldom needed", "From the papers"};

/// One of those. An option has the same in every command.
std::string_view help_group_of(std::string_view option);

} // namespace pricemark
