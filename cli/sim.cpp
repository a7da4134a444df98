#include "cli/commands.h"
#include "common/text/error.h"
#include "common/text/records.h"
#include "common/text/screen.h"
#include "lab/sim/queueing_settings.h"
#include "lab/sim/searching.h"
#include "lab/sim/settings.h"

namespace pricemark {
namespace {

struct SimSettings {
    MarkingSimSettings marking;
    QueueingSimSettings queueing;
    ProbingSimSettings probing;
    bool json = false;
    bool csv = false;

    void declare(Options& options)
    {
        options.flag("json", "Print JSON", json);
        options.flag("csv", "Print CSV", csv);
        marking.declare(options);
        queueing.declare(options);
        probing.declare(options);
    }

    void finish()
    {
        if (json && csv)
            throw UsageError("choose one of --json and --csv");
        marking.finish();
        queueing.finish(marking.model);
        probing.finish();
    }
};

Json simulate_marking(const MarkingSimSettings& settings, bool in_full)
{
    Progress progress;
    const auto show = [&](std::uint64_t done) {
        if (progress.due())
            progress.show(fmt::format("{} trial {} of {}", bar(double(done) / double(settings.model.trials), 30),
                                      done + 1, settings.model.trials));
    };
    Json records = Json::array();
    for (const Errors& row : measure(settings.model, settings.measuring, show)) {
        Json record = {{"packets", row.packets != 0 ? Json(row.packets) : Json("all")},
                       {"truth", row.truth.mean},
                       {"estimate", row.estimate.mean},
                       {"mean_error", row.absolute.mean},
                       {"mse", row.squared.mean},
                       {"p99_error", row.p99},
                       {"max_error", row.worst},
                       {"coverage", row.covered.mean},
                       {"miss_rate", row.missed.mean}};
        if (settings.model.estimation.shared.signals.has(Asked::bottleneck))
            record.update({{"named", row.named.mean}, {"misnamed", row.misnamed.mean}});
        if (in_full)
            record.update(
                {{"lowest", row.lowest}, {"highest", row.highest}, {"mse_standard_error", row.squared.error}});
        records.push_back(record);
    }
    return records;
}

int run(const Loader<SimSettings>& load)
{
    const SimSettings settings = load();
    const Format plain = settings.csv ? Format::csv : Format::table;
    const Format format = settings.json ? Format::json : plain;
    const std::uint64_t seed = settings.marking.model.seed;
    const Json records = settings.probing.is_wanted()    ? settings.probing.run(seed)
                         : settings.queueing.is_wanted() ? settings.queueing.run(seed)
                                                         : simulate_marking(settings.marking, format != Format::table);
    fmt::print("{}", format_records(records, format));
    return 0;
}

} // namespace

Command sim_command()
{
    return make_command<SimSettings>("sim", "Run marking schemes or bandwidth strategies on a model path, without root",
                                     run);
}

} // namespace pricemark
