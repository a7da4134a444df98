#include "tools/analyze/estimators.h"

namespace pricemark {

Estimators::Estimators(const EstimationSettings& settings, unsigned mtu)
    : settings_(&settings), estimation_(settings.for_ticks(tick_length)), mtu_(mtu),
      flow_sets_(pm_sets_for(settings.max_flows)), listed_by_(flow_sets_.size())
{}

pm_path_key Estimators::key_of(const pm_packet& packet) const
{
    const pm_path_key hosts = {pm_source(&packet), pm_destination(&packet)};
    return pm_key_of(&estimation_, packet.family, &hosts);
}

bool Estimators::read_sample(const pm_packet& packet, pm_sample& sample) const
{
    // A capture does not say how many segments a large packet stands for, so full TCP segments are assumed.
    const unsigned headers = pm_fixed_header_size(packet.family) + PM_TCP_USUAL_SIZE;
    const unsigned size = packet.end - packet.offset;
    sample.segments = size <= mtu_ ? 1 : (size - headers - 1) / (mtu_ - headers) + 1;
    const SharedSettings& shared = settings_->shared;
    return pm_is_ect(pm_ecn(&packet)) && pm_read_sample(&packet, &estimation_, shared.table.thresholds.data(),
                                                        shared.questions.data(), &sample) == PM_OK;
}

void Estimators::add(const pm_packet& packet, Path* path, pm_sample* sample, std::uint32_t tick)
{
    const unsigned ecn = pm_ecn(&packet);
    counters.outcomes[pm_reading_of(ecn, sample != nullptr, path != nullptr)]++;
    if (pm_transport transport{}; pm_read_transport(&packet, &transport) == PM_OK)
        add({pm_source(&packet), pm_destination(&packet)}, transport, ecn, path, sample, tick);
    else if (path != nullptr)
        path->state.marks.codepoints[ecn]++;
}

void Estimators::add(const pm_path_key& hosts, const pm_transport& transport, unsigned ecn, Path* path,
                     pm_sample* sample, std::uint32_t tick)
{
    const bool counts = path != nullptr && sample != nullptr;
    pm_flow_key key = {hosts, transport.id};
    if (path != nullptr) {
        keep_history(*path, tick);
        path->state.marks.codepoints[ecn]++;
        key.hosts.src.word[0] ^= path->salt;
    }
    pm_flow* flow = flow_for(key, path, pm_starts_flow(&transport, counts), tick);
    if (flow != nullptr)
        flow->own.codepoints[ecn]++;
    counters.without_flow += int(counts && flow == nullptr);
    if (counts && pm_take_sample(&path->state, flow, &estimation_, estimation_.wire.rule, &transport, sample, tick))
        add_to_signals(*path, flow, *sample, tick);
    else if (!counts && flow != nullptr)
        pm_count_fault(&counters, pm_flow_pass(flow, &transport, ecn, estimation_.second_ticks, tick), &hosts.dst,
                       tick);
}

void Estimators::keep_history(Path& path, std::uint32_t tick) const
{
    const pm_marks& marks = path.state.marks;
    if (marks.started == 0)
        path.state.added_at = path.read_at = tick;
    if (pm_ticks_since(path.read_at, tick) < estimation_.second_ticks)
        return;
    if (!path.history)
        path.history = std::make_unique<History>();
    // What has been counted came by the last sample, and what comes now came after any silence.
    for (const std::uint32_t until : {marks.last_sample, tick})
        path.history->read(path.state, path.signals.get(), estimation_.wire, {until, tick_length});
    path.read_at = tick;
}

void Estimators::add_to_signals(Path& path, pm_flow* flow, const pm_sample& sample, std::uint32_t tick)
{
    if (!path.signals)
        path.signals = std::make_shared<pm_signals>();
    if (flow != nullptr && pm_flows_have_signals(&path.state, &estimation_, tick)) {
        auto& signals = flow_signals_[flow];
        if (!signals)
            signals = std::make_shared<pm_signals>();
        pm_add_to_signals_of_flow(signals.get(), pm_owner(&estimation_, pm_hash_of_flow(&flow->key)), flow,
                                  path.signals.get(), &estimation_, &sample, tick);
    }
    pm_add_to_signals(path.signals.get(), pm_owner(&estimation_, 0), &path.state.marks.gauge, &estimation_, &sample,
                      tick);
}

pm_flow* Estimators::flow_for(const pm_flow_key& key, Path* path, bool create, std::uint32_t tick)
{
    const std::uint64_t hash = pm_hash_of_flow(&key);
    const std::uint32_t index = pm_set_index(hash, std::uint32_t(flow_sets_.size()));
    pm_flow_set& set = flow_sets_[index];
    const int place = pm_place_for_packet(&set, &key, hash, create, estimation_.second_ticks, tick);
    if (place < 0)
        return nullptr;
    pm_flow* flow = &set.flows[place];
    if (Path* before = std::exchange(listed_by_[index][place], path); before != path) {
        if (before != nullptr)
            before->flows.erase(flow);
        if (path != nullptr)
            path->flows.insert(flow);
    }
    return flow;
}

PathReport Estimators::report(const pm_path_key& key, const Path& path, std::optional<std::uint32_t> tick,
                              PathReport::Depth depth) const
{
    const Clock clock = {tick.value_or(path.state.marks.last_sample), tick_length};
    Observed observed(key, path.state, path.signals, path.history.get(), *settings_, clock);
    for (const pm_flow* flow : path.flows) {
        if (flow->own.samples == 0)
            continue;
        const auto signals = flow_signals_.find(flow);
        const bool has_signals = signals != flow_signals_.end() &&
                                 pm_flows_have_signals(&path.state, &estimation_, clock.now) &&
                                 signals->second->owner == pm_owner(&estimation_, pm_hash_of_flow(&flow->key));
        observed.add_flow(*flow, has_signals ? signals->second : nullptr, *settings_,
                          {tick.value_or(flow->own.last_sample), tick_length});
        observed.flows.back().key.hosts.src.word[0] ^= path.salt;
    }
    return {std::move(observed), *settings_, clock, depth};
}

} // namespace pricemark
