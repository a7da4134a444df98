#include "lab/sim/settings.h"

#include <algorithm>
#include <cmath>

#include "common/daemon/log.h"
#include "common/text/error.h"

namespace pricemark {
namespace {

constexpr std::int64_t max_packets = 1'000'000'000;
constexpr double max_work = 1e11;
constexpr double max_stored = 5e7;

/// 1, 2, 5, 10, 20 and so on, and the last.
std::vector<std::uint64_t> round_counts(std::uint64_t last)
{
    std::vector<std::uint64_t> counts;
    for (std::uint64_t decade = 1; decade < last; decade *= 10)
        for (const std::uint64_t factor : {1, 2, 5})
            if (decade * factor < last)
                counts.push_back(decade * factor);
    counts.push_back(last);
    return counts;
}

void check_path(const MarkingModel& model)
{
    const SharedSettings& shared = model.estimation.shared;
    if (model.prices.size() > 1 && model.prices.size() != model.links)
        throw UsageError("--price has {} values for {} links. Give one, or one for each", model.prices.size(),
                         model.links);
    if (model.links > model.ttl)
        throw UsageError("a packet with TTL {} cannot cross {} links. Raise --ttl", model.ttl, model.links);
    if (shared.omega != 0 && shared.omega < model.ttl)
        throw UsageError("--omega {} is below --ttl {}, so no link would mark. Raise it", shared.omega, model.ttl);
    if (model.mean_share > 0 && (shared.scheme.rule != PM_RULE_DMTM || !model.prices.empty() ||
                                 model.process.kind != PriceProcess::Kind::fixed))
        throw UsageError("--mean-load is for --scheme dmtm, without --price, --process or --trace");
    if (model.variant != Variant::none && shared.scheme.rule != PM_RULE_DMTM)
        throw UsageError("--variant is for --scheme dmtm");
    if (shared.signals.any() && (model.variant != Variant::none || !shared.signals.has(Asked::delay)))
        throw UsageError("a model link has only a delay, so --signals must include that, and cannot have a --variant");
}

} // namespace

void MarkingSimSettings::declare(Options& options)
{
    options.integer("links", "The length of the path (default 1, or the number of prices)", model.links, 1, 255);
    options.list("price", "Q", "The starting price of all links, or of each (default: uniformly random in each trial)",
                 [this](const std::string& text) { model.prices.push_back(parse_number(text, 0, 1)); });
    options.number("mean-load",
                   "Draw loads exponentially with this mean, as a share of full scale, and map them to "
                   "prices with --mapping. Errors are then in shares of full scale",
                   model.mean_share, 0, 100);
    options.enumeration("process", "How the first link's price moves (default fixed)",
                        {"fixed", "step", "ramp", "walk"}, model.process.kind);
    options.value("trace", "FILE",
                  "Take that price from a CSV file with rows of 'price', 'packet,price' or 'time,price'",
                  [this](const std::string& path) {
                      model.process.kind = PriceProcess::Kind::trace;
                      model.process.trace = std::make_shared<PriceTrace>(Rows::read(path));
                      log::Condition().set(model.process.trace->remark());
                  });
    options.value("delta", "X", "The size of each move (default 0.0001; for steps, a jump to a random price)",
                  [this](const std::string& text) { delta = parse_number(text, -1, 1); });
    options.number("drift", "The walk's chance of a move up less that of a move down (default 0)", model.process.drift,
                   -1, 1);
    options.integer("period", "Packets between steps (default 1000)", model.process.period, 1, max_packets);
    options.enumeration("ids", "The order of probe ids (default sequential, from a random start)",
                        {"sequential", "from-one", "random", "swapped", "strided"}, model.ids);
    options.integer("stride", "The step of strided ids (default 2)", model.stride, 0, 65535);
    options.integer("ttl", "The sender's TTL (default 64)", model.ttl, 1, 255);
    options.integer("burst", "Packets in a row that share one mark (default 1)", model.burst, 1, 1024);
    options.number("loss", "The share of packets that are lost (default 0)", model.loss, 0, 1);
    options.number("wrong", "The share of marks that arrive inverted (default 0)", model.wrong, 0, 1);
    options.enumeration("variant", "A form of DMTM that exists only here",
                        {"none", "four-symmetric", "four-compatible", "stateless-tunnel"}, model.variant);
    options.integer("packets", "In each trial (default 1000, or the length of the trace)", packets, 1, max_packets);
    options.integer("trials", "How many runs to average (default 1000)", model.trials, 1, 10'000'000);
    options.integer("seed", "The same seed gives the same results (default 1)", model.seed, 0, UINT32_MAX);
    options.list(
        "at", "N", "Report after these numbers of packets (default 1, 2, 5, 10, ...)",
        [this](const std::string& text) { measuring.checkpoints.push_back(parse_integer(text, 1, max_packets)); });
    options.integer("warm-up", "Also average over all packets after this many (default, for a moving price: a tenth)",
                    measuring.warm_up, 0, max_packets);
    options.number("tolerance", "The relative error that counts as a miss (default 0.1)", measuring.tolerance, 0, 100);
    model.estimation.declare_estimator(options);
}

void MarkingSimSettings::finish()
{
    model.estimation.shared.finish_as_in_papers();
    PriceProcess& process = model.process;
    auto& checkpoints = measuring.checkpoints;
    std::ranges::sort(checkpoints);
    checkpoints.erase(std::ranges::unique(checkpoints).begin(), checkpoints.end());
    const std::uint64_t usual = process.trace ? process.trace->length() : model.packets;
    model.packets = packets.value_or(checkpoints.empty() ? usual : checkpoints.back());
    process.packets = model.packets;
    if (checkpoints.empty())
        checkpoints = round_counts(model.packets);
    if (model.links == 1 && !model.prices.empty())
        model.links = unsigned(model.prices.size());
    process.delta = delta.value_or(process.kind == PriceProcess::Kind::step ? 0 : 1e-4);
    if (process.kind != PriceProcess::Kind::fixed && !measuring.warm_up)
        measuring.warm_up = model.packets / 10;

    check_path(model);
    if (checkpoints.back() > model.packets || measuring.warm_up >= model.packets)
        throw UsageError("--at and --warm-up must lie within the {} packets of a trial. Raise --packets",
                         model.packets);
    const auto trials = double(model.trials);
    if (trials * double(model.packets) * model.links > max_work || trials * double(checkpoints.size()) > max_stored)
        throw UsageError("trials x packets x links may be at most {:g}, and trials x rows {:g}. Lower --trials",
                         max_work, max_stored);
}

} // namespace pricemark
