#include "cli/help_groups.h"

#include <algorithm>

#include "common/text/strings.h"

namespace pricemark {
namespace {

constexpr std::string_view seldom_needed =
    "allow-host class classify cluster edge except fillers full-scale geneve-port group-ipv4 group-ipv6 history hook "
    "idle "
    "ingress inner-probe max-classes max-exported max-flows max-paths measure node peer-max-rate price probe-port "
    "reflect-max-rate reload-on-change signals source-port tc-api timing tunnel-exit vxlan-inner-probe vxlan-port wait "
    "window";
constexpr std::string_view from_the_papers =
    "alpha backlog-weight bits estimator hops initial-ttl law mapping omega origin paper-batch phi plain-hops probe "
    "scheme smoothing strategy table target tracker";

} // namespace

std::string_view help_group_of(std::string_view option)
{
    const auto is_in = [&](std::string_view names) { return std::ranges::count(split(names, ' '), option) > 0; };
    return help_groups[is_in(from_the_papers) ? 2 : std::size_t(is_in(seldom_needed))];
}

} // namespace pricemark
