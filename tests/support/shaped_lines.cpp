#include "tests/support/shaped_lines.h"

#include "lab/control/experiment.h"
#include "lab/sim/price_process.h"

namespace pricemark::test {
namespace {

LinePlan line_with(const std::array<LinePlan::Rates, 2>& rates, Flows flows, Seconds length)
{
    LinePlan plan = {.rates = rates, .flows = flows, .length = length};
    for (const Way way : directions)
        if (flows[way] == 0)
            plan.rates[way] = {{0s, std::max(plan.rate_at(Way(1 - way), 0s), {20e6})}};
    return plan;
}

} // namespace

LinePlan steady_line(BitRate rate, Flows flows)
{
    return line_with({{{{0s, rate}}, {{0s, rate}}}}, flows, 20s);
}

LinePlan stepping_line(Flows flows)
{
    const LinePlan::Rates first = {{0s, {20e6}}, {20s, {8e6}}, {40s, {20e6}}, {60s, {12e6}}};
    const LinePlan::Rates ahead = {{0s, {8e6}}, {20s, {20e6}}, {40s, {12e6}}, {60s, {20e6}}};
    return line_with({first, flows == both_ways ? ahead : first}, flows, 80s);
}

LinePlan radio_line(std::uint64_t seed, Flows flows)
{
    std::array rates = {wandering_rates(65s, seed), wandering_rates(65s, flows == both_ways ? seed + 1000 : seed)};
    for (LinePlan::Rates& each : rates)
        each[0s] = {5e6};
    LinePlan plan = line_with(rates, flows, 65s);
    plan.buffer = 500ms;
    plan.is_radio = true;
    return plan;
}

LinePlan harmed_line(LinePlan::Harm harm, Flows flows)
{
    LinePlan plan = steady_line({20e6}, flows);
    plan.pinged = 2;
    plan.harm = harm;
    plan.harm_from = 8s;
    plan.harm_until = plan.harm_from + (harm == LinePlan::Harm::silence  ? 1s
                                        : harm == LinePlan::Harm::outage ? 5s
                                                                         : 10s);
    plan.length = plan.harm_until + 8s;
    return plan;
}

LinePlan random_line(std::uint64_t seed)
{
    Random random(seed);
    const auto between = [&](double least, double most) { return least * std::pow(most / least, random.uniform()); };
    LinePlan plan = {.length = 40s};
    for (const Way way : directions) {
        const double usual = between(2e6, 30e6);
        for (Seconds time{}; time < plan.length; time += between(2, 60) * 1s)
            plan.rates[way][time] = {usual * between(0.25, 1.5)};
    }
    const unsigned count = 1 + random.bits() % 6;
    plan.flows = std::array<Flows, 3>{{{count, 0}, {0, count}, {count, count}}}.at(random.bits() % 3);
    plan.control = std::array{"cubic", "cubic", "bbr", "quic"}.at(random.bits() % 4);
    plan.has_timestamps = random.uniform() < 0.7;
    plan.pinged = random.bits() % 4;
    plan.round_trip = between(5, 150) * 1ms;
    plan.jitter = between(0.1, 15) * 1ms;
    plan.buffer = between(20, 1000) * 1ms;
    plan.harm = LinePlan::Harm(random.bits() % 8);
    plan.harm_from = between(2, 20) * 1s;
    plan.harm_until = plan.harm_from + between(0.5, plan.harm == LinePlan::Harm::silence ? 2 : 15) * 1s;
    return plan;
}

Seconds slowest_return(const LinePlan& plan, Way way, const LineRecord& record, Seconds wait)
{
    Seconds slowest{};
    for (const auto& [time, rate] : plan.rates[way])
        if (rate < plan.rate_at(way, time - 1ms))
            slowest = std::max(slowest, record.time_to_calm(time, wait));
    return slowest;
}

} // namespace pricemark::test
