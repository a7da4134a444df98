#pragma once

#include "agent/queues/layout.h"
#include "agent/settings.h"
#include "common/text/trouble.h"

namespace pricemark {

/// Where the price of a packet on some link comes from.
enum class Method { fixed, whole_link, one_class, each_class, timing };

inline constexpr std::array method_names = {"fixed", "whole_link", "one_class", "each_class", "timing"};

/// Whether the link is priced better if some of its packets are timed.
bool wants_timing(const AgentSettings& settings, const std::string& link, const Layout& layout);
Method choose_method(const AgentSettings& settings, const std::string& link, const Layout& layout, bool is_timed);

/// Whether some signal comes from the statistics of the packet's class.
bool prices_classes(const AgentSettings& settings, const std::string& link, const Layout& layout, Method method);

/// `untimed` is why the link's packets cannot be timed, if that is wanted.
std::vector<Trouble> find_doubts(const AgentSettings& settings, const Interface& link, const Layout& layout,
                                 const std::string& untimed);

} // namespace pricemark
