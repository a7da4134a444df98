// Any frames through the parser, the flows, the estimators and the routes.
#include <cstdlib>
#include <vector>

#include "bpf/packet/ecn.h"
#include "tools/analyze/analysis.h"

using namespace pricemark;

namespace {

void receive(std::vector<__u8> bytes, Analysis& analysis, std::chrono::nanoseconds time)
{
    // Half of the frames are cut short of their length, as in a capture.
    pm_frame frame{bytes.data(), unsigned(bytes.size()), unsigned(bytes.size() + bytes.size() % 2 * 70'000)};
    analysis.add({frame, time});
    const pm_network network = pm_behind_ethernet(&frame, 0, nullptr);
    pm_packet packet{};
    if (!pm_is_ip(network.type) || !pm_parse_ip(&frame, pm_family_of(network.type), network.offset, nullptr, &packet) ||
        !pm_is_ect(pm_ecn(&packet)))
        return;
    const unsigned before = pm_ecn(&packet);
    pm_flip_ect(&bytes[packet.offset], packet.family);
    if (pm_ecn(&packet) != (before ^ 3U))
        std::abort();
}

void check_bounds(Seconds, const PathReport& path)
{
    const Estimate& estimate = path.estimate;
    if (!(0 <= estimate.lower && estimate.lower <= estimate.price && estimate.price <= estimate.upper))
        std::abort();
}

} // namespace

/// The first byte chooses the settings. Frames follow, each after a byte that gives its length.
extern "C" int LLVMFuzzerTestOneInput(const __u8* data, std::size_t size)
{
    static AnalysisSettings settings;
    if (size == 0)
        return 0;
    SharedSettings& shared = settings.estimation.shared;
    shared.scheme = schemes[data[0] % schemes.size()];
    shared.probe = pm_probe_mode((data[0] >> 3 & 3) % 3);
    shared.inner_probe = (data[0] & 32) != 0;
    settings.estimation.estimator = Estimator(data[0] >> 7);
    settings.estimation.max_flows = 4;
    settings.every = 1ms;
    Analysis analysis(settings, check_bounds);
    for (std::size_t at = 1; at < size; at += 1U + data[at])
        receive({data + at + 1, data + std::min(size, at + 1 + data[at])}, analysis, long(at) * 10ms);
    return 0;
}
