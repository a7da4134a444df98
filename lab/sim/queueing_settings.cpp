#include "lab/sim/queueing_settings.h"

#include "common/text/error.h"

namespace pricemark {

void QueueingSimSettings::declare(Options& options)
{
    options.list("queue", "LOAD",
                 "Run in virtual time through these queues: 3ms stands, 45ms/400ms bursts that often, 80ms/8s/2s is "
                 "held for 2s, and 3ms+45ms/400ms does both",
                 [this](const std::string& text) { model.queues.push_back(Load::parse(text)); });
    options.enumeration("traffic",
                        "With --queue: what is marked (default datagrams; batches are of 1 to --burst of them)",
                        {"datagrams", "batches", "streams", "requests"}, model.traffic);
    options.number("sends", "With --queue: the packets a second, before --burst cuts them (default 1000)", model.sends,
                   1, 1e6);
    options.integer("flows", "With --queue: the flows that share them (default 1)", model.flows, 1, 1000);
    options.duration("length", "With --queue: the virtual time of a run (default 45s)", model.length, 1s, 1h);
    options.integer("runs", "With --queue: how many runs to print (default 10)", runs, 1, 10'000);
}

void QueueingSimSettings::finish(const MarkingModel& marking)
{
    constexpr double most_sends = 5e7;
    constexpr std::size_t most_queues = 32;
    model.estimation = marking.estimation;
    model.estimation.max_flows = 4 * model.flows + 256;
    model.segments = marking.burst;
    model.random_ids = marking.ids == IdOrder::random;
    if (!is_wanted())
        return;
    if (model.queues.size() > most_queues || model.sends * model.length.count() * model.segments > most_sends)
        throw UsageError("a run has at most {} queues and {:g} packets. Lower --sends or --length", most_queues,
                         most_sends);
    if (!model.estimation.shared.full_scale.is_time)
        throw UsageError("--queue prices a delay, so --full-scale must be a time");
    if (!marking.prices.empty() || marking.process.kind != PriceProcess::Kind::fixed || marking.loss > 0 ||
        marking.wrong > 0 || marking.variant != Variant::none)
        throw UsageError("--queue makes its own prices and marks. Leave out --price, --process, --trace, --loss, "
                         "--wrong and --variant");
}

Json QueueingSimSettings::run(std::uint64_t seed) const
{
    const SharedSettings& shared = model.estimation.shared;
    const auto seconds = [](std::optional<Seconds> time) { return time ? Json(time->count()) : Json(); };
    Json records = Json::array();
    for (unsigned number = 0; number < runs; number++) {
        const QueueingRun run = run_queues(model, seed << 32 ^ number);
        Json record = {{"true_mean", or_null(run.truth.mean)},
                       {"mean", or_null(run.shown.mean)},
                       {"mean_shown", or_null(run.mean_shown(shared))},
                       {"true_p99", or_null(run.truth.values.back())},
                       {"p99", or_null(run.shown.values.back())},
                       {"first_price", seconds(run.first_price())},
                       {"priced", run.share([](const auto& each) { return each.estimate.has_price(); })},
                       {"inconsistent", run.share([](const auto& each) { return !each.estimate.has_bounds(); })}};
        if (shared.signals.has(Asked::bottleneck))
            record.update({{"first_name", seconds(run.first_name())}, {"misnamed", int(run.has_misnamed())}});
        records.push_back(std::move(record));
    }
    return records;
}

} // namespace pricemark
