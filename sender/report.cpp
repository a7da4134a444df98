#include "sender/report.h"

#include <array>

#include <fmt/core.h>

#include "common/http/metrics.h"
#include "common/text/trouble.h"

namespace pricemark {
namespace {

constexpr std::array causes = {std::pair{PM_HAS_NO_ECN, "no_ecn"}, std::pair{PM_HEARS_NOTHING, "no_feedback"},
                               std::pair{PM_HEARS_ZERO, "zero_price"}, std::pair{PM_HEARS_NO_MORE, "stopped"}};

std::array<std::pair<const char*, std::int64_t>, 3> count_states(const pm_control_memory& memory)
{
    std::int64_t unpriced = 0;
    for (const auto& [cause, name] : causes)
        unpriced += memory.connections[cause];
    return {{{"steered", memory.connections[PM_IS_STEERED]},
             {"competing", memory.connections[PM_IS_COMPETING]},
             {"unpriced", unpriced}}};
}

/// Why connections have no price.
std::vector<Trouble> explain(const pm_control_memory& memory)
{
    constexpr auto ask_for_ecn = "The side that opens a connection needs net.ipv4.tcp_ecn=1";
    std::vector<Trouble> troubles;
    const auto add = [&](std::int64_t count, const char* cause, const char* text, const char* remedy = "") {
        if (count > 0)
            troubles.push_back({cause, fmt::format("{} {}", count, text), remedy});
    };
    add(memory.connections[PM_HAS_NO_ECN], "no_ecn", "without a price did not agree on ECN", ask_for_ecn);
    add(memory.connections[PM_HEARS_NOTHING], "no_feedback", "without a price never had one",
        "Their peers need a `receiver --feedback` that is older than the connection, as "
        "this sender must be. If they have one, its `status --wide` says what is wrong with the marks");
    add(memory.connections[PM_HEARS_ZERO], "zero_price",
        "without a price hear a price of 0: no agent that steers is on their path");
    add(memory.connections[PM_HEARS_NO_MORE], "stopped",
        "without a price had one, which stopped: they are idle, or their receiver has gone or distrusts the marks");
    if (const pm_adoptions& seen = memory.adoptions; memory.adopts != 0) {
        add(std::int64_t(seen.without_ecn), "not_adopted_no_ecn", "could not be adopted for lack of ECN", ask_for_ecn);
        add(std::int64_t(seen.with_own_control), "own_control",
            "could not be adopted, since a program or a route chose the control");
        add(seen.made > 0 ? 0 : std::int64_t(seen.opened - seen.without_ecn - seen.with_own_control), "not_held_back",
            "could have been adopted, but no price has held one back",
            "That takes an agent that steers, `receiver "
            "--feedback` at the peer, and a connection that fills its share of the link");
    }
    return troubles;
}

} // namespace

std::string sender_metrics(const pm_control_memory& memory)
{
    Metrics metrics;
    for (const auto& [name, count] : count_states(memory))
        metrics.gauge("pricemark_sender_connections",
                      "Open connections that use the congestion control, as of their last ACK.", {{"state", name}},
                      double(count));
    for (const auto& [cause, name] : causes)
        metrics.gauge("pricemark_sender_unpriced_connections", "Those of them that have no price.", {{"cause", name}},
                      double(memory.connections[cause]));
    metrics.gauge("pricemark_sender_adopted_connections", "Open connections that --adopt has moved.", {},
                  double(memory.adoptions.in_force));
    metrics.counter("pricemark_sender_adoptions_total", "Times that --adopt has moved a connection.", {},
                    double(memory.adoptions.made));
    metrics.counter("pricemark_sender_jump_starts_total", "Connections that started at the rate of their price.", {},
                    double(memory.jumps));
    metrics.counter("pricemark_sender_failed_jump_starts_total",
                    "Jump starts that met loss or CE in their first flight.", {}, double(memory.failed_jumps));
    return metrics.text();
}

std::string sender_status(const pm_control_memory& memory)
{
    Json status = {{"role", "sender"},
                   {"jump_start", memory.barred_ticks != 0},
                   {"jump_starts", memory.jumps},
                   {"failed_jump_starts", memory.failed_jumps}};
    for (const auto& [name, count] : count_states(memory))
        status["connections"][name] = count;
    for (const auto& [cause, name] : causes)
        status["unpriced"][name] = memory.connections[cause];
    if (const pm_adoptions& seen = memory.adoptions; memory.adopts != 0)
        status["adopt"] = {{"adopted", seen.in_force},
                           {"adoptions", seen.made},
                           {"opened", seen.opened},
                           {"without_ecn", seen.without_ecn},
                           {"with_own_control", seen.with_own_control}};
    const std::vector<Trouble> troubles = explain(memory);
    status.update({{"notes", words_of_each(troubles)}, {"troubles", json_of(troubles)}});
    return status.dump();
}

} // namespace pricemark
