#include "receiver/capture/analysis.h"

#include <algorithm>

namespace pricemark {

Analysis::Analysis(const AnalysisSettings& settings, LinkLayer link_layer, Watcher watcher)
    : settings_(settings), how_(settings.estimation.for_ticks(1ms)), link_layer_(link_layer),
      watcher_(std::move(watcher))
{}

void Analysis::add(CaptureFile::Record record)
{
    if (frames_++ == 0)
        start_ = record.time;
    const pm_network network = link_layer_(&record.frame);
    pm_packet packet{};
    if (!pm_is_ip(network.type) ||
        !pm_parse_ip(&record.frame, pm_family_of(network.type), network.offset, nullptr, &packet)) {
        unparsed_[network.type]++;
        return;
    }
    codepoints_[pm_ecn(&packet)]++;
    counters_.outcomes[read(record, packet)]++;
}

pm_reading Analysis::read(CaptureFile::Record& record, const pm_packet& packet)
{
    const Scope& scope = settings_.scope;
    if ((!scope.prefixes.empty() && !scope.contains(pm_source(&packet))) || !pm_has_dscp(scope.dscps, &packet))
        return PM_READ_OUT_OF_SCOPE;

    // A capture does not say how many segments a large packet stands for, so full TCP segments are assumed.
    const unsigned headers = pm_fixed_header_size(packet.family) + 32;
    const unsigned size = packet.end - packet.offset;
    pm_sample sample{};
    sample.segments = size <= settings_.mtu ? 1 : (size - headers - 1) / (settings_.mtu - headers) + 1;
    const unsigned ecn = pm_ecn(&packet);
    const bool sampled =
        pm_is_ect(ecn) && pm_read_sample(&record.frame, &packet, &how_,
                                         settings_.estimation.shared.table.thresholds.data(), &sample, false) == 0;

    const pm_path_key key = pm_key_of(&how_, packet.family, pm_source(&packet), pm_destination(&packet));
    auto found = paths_.find(key);
    if (found == paths_.end() && sampled && paths_.size() < settings_.max_paths)
        found = paths_.try_emplace(key).first;
    if (found == paths_.end())
        return pm_reading_of(ecn, sampled, false);

    auto& [path, next_point] = found->second;
    path.codepoints[ecn]++;
    const auto elapsed = record.time - start_;
    if (const auto tick = std::uint32_t(elapsed / 1ms); sampled && !pm_is_repeat(&path, &how_, &sample, tick))
        pm_add_sample(&path, &how_, &sample, tick);
    if (watcher_ && sampled && elapsed >= next_point) {
        watcher_(elapsed, PathReport(key, path, settings_.estimation));
        next_point = (std::floor(elapsed / settings_.every) + 1) * settings_.every;
    }
    return pm_reading_of(ecn, sampled, true);
}

std::map<std::string, std::uint64_t> Analysis::unparsed() const
{
    std::map<std::string, std::uint64_t> by_name;
    for (const auto& [type, count] : unparsed_)
        by_name[name_of_ethertype(type)] += count;
    return by_name;
}

std::vector<PathReport> Analysis::paths() const
{
    std::vector<PathReport> reports;
    reports.reserve(paths_.size());
    for (const auto& [key, tracked] : paths_)
        reports.emplace_back(key, tracked.path, settings_.estimation);
    std::ranges::sort(reports, &PathReport::is_worse_than);
    return reports;
}

} // namespace pricemark
