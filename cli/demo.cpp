#include "lab/demo/demo.h"

#include "cli/commands.h"

namespace pricemark {
namespace {

struct DemoSettings : DemoOptions {
    enum class Scenario { tracking, control, sites, network, shape } scenario = Scenario::tracking;

    void declare(Options& options)
    {
        options.enumeration("scenario",
                            "Follow a moving bottleneck (the default), compare congestion controls, watch a line "
                            "between sites, see a whole network, or shape a line",
                            {"tracking", "control", "sites", "network", "shape"}, scenario);
        options.number("speed", "Play this many times as fast (default 1)", speed, 0.1, 10);
        options.value("csv", "FILE", "Also write every reading to this file",
                      [this](const std::string& path) { trace = path; });
    }

    void finish() {}
};

int run(const Loader<DemoSettings>& load)
{
    const DemoSettings settings = load();
    Interrupts interrupts;
    constexpr std::array demos = {run_tracking_demo, run_control_demo, run_sites_demo, run_network_demo,
                                  run_shape_demo};
    demos[std::size_t(settings.scenario)](settings, interrupts);
    return 0;
}

} // namespace

Command demo_command()
{
    return make_command<DemoSettings>("demo", "Watch pricemark work on real TCP traffic in network namespaces", run);
}

} // namespace pricemark
