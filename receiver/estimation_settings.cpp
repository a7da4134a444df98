#include "receiver/estimation_settings.h"

#include <cmath>

#include <fmt/core.h>

namespace pricemark {

void EstimationSettings::declare_estimator(Options& options)
{
    options.section("receiver");
    options.enumeration("estimator", "Ours (the default), or the one in the scheme's paper", {"adaptive", "paper"},
                        estimator);
    options.integer("paper-batch", "The packets that the paper's estimator for RAM and REM averages (default 10000)",
                    paper_batch, 1, 1'000'000);
    shared.declare(options);
}

void EstimationSettings::declare(Options& options)
{
    options.section("receiver");
    options.duration("window", "DMTM's bounds and recent mean rest on the probes of one to two windows (default 5s)",
                     window, 100ms, 1h);
    options.integer("plain-hops", "For RAM: the routers at the end of each path that do not mark", plain_hops, 0, 254);
    options.integer("initial-ttl", "For RAM: the senders' TTL, to notice paths on which omega changes", initial_ttl, 1,
                    255);
    options.integer("group-ipv4", "Treat IPv4 prefixes of this length as one host", group_ipv4, 0, 32);
    options.integer("group-ipv6", "Treat IPv6 prefixes of this length as one host", group_ipv6, 0, 128);
    options.integer("max-flows", "The flows to keep state for (default 16384)", max_flows, 4, 1'000'000);
    options.flag("per-flow", "Give each flow's price too", per_flow);
    options.enumeration("measure", "Measure each path's delay, loss and CE without marks too (default on)",
                        {"off", "on"}, measures);
    declare_estimator(options);
}

pm_estimation EstimationSettings::for_ticks(Seconds tick) const
{
    return {.wire = shared.wire(),
            .plain_hops = std::uint16_t(plain_hops),
            .epoch_ticks = std::uint32_t(window / tick),
            .second_ticks = std::uint32_t(std::lround(1s / tick)),
            .paper_batch = estimator == Estimator::paper ? paper_batch : 0,
            .is_linear = shared.mapping.is_linear(),
            .measures = measures,
            .for_each_flow = per_flow,
            .signals = shared.signals.any() ? shared.cached_checksum | 1 : 0,
            .group = {mask_of(PM_IPV4, group_ipv4), mask_of(PM_IPV6, group_ipv6)}};
}

std::string EstimationSettings::label(const pm_address& address) const
{
    const bool is_ipv4 = family_of(address) == PM_IPV4;
    const unsigned length = is_ipv4 ? group_ipv4 : group_ipv6;
    return length == (is_ipv4 ? 32 : 128) ? to_string(address) : fmt::format("{}/{}", to_string(address), length);
}

} // namespace pricemark
