#include "tools/analyze/estimators.h"

namespace pricemark {

Estimators::Estimators(const EstimationSettings& settings, unsigned mtu, std::size_t most_paths)
    : connections(settings, most_paths), settings_(&settings), estimation_(settings.for_ticks(tick_length)), mtu_(mtu),
      flow_sets_(pm_sets_for(settings.max_flows)), listed_by_(flow_sets_.size())
{}

pm_path_key Estimators::key_of(const pm_packet& packet) const
{
    const pm_path_key hosts = {pm_source(&packet), pm_destination(&packet)};
    return pm_key_of(&estimation_, packet.family, &hosts);
}

pm_claim Estimators::Arrival::claim_to_path() const
{
    if (is_sampled)
        return PM_MARKED_CLAIM;
    return timing && transport && transport->size > 0 && (transport->flags & (PM_TCP_SYN | PM_TCP_RST)) == 0
               ? PM_PLAIN_CLAIM
               : PM_NO_CLAIM;
}

Estimators::Arrival Estimators::read(const pm_packet& packet) const
{
    Arrival arrival = {{pm_source(&packet), pm_destination(&packet)}, pm_ecn(&packet)};
    pm_transport transport{};
    if (pm_read_transport(&packet, &transport) == PM_OK)
        arrival.transport = transport;
    // A capture does not say how many segments a large packet stands for, so full ones are assumed.
    const unsigned size = packet.end - packet.offset;
    const unsigned headers = std::min(transport.id.protocol == PM_TCP && transport.size > 0
                                          ? size - transport.size
                                          : pm_fixed_header_size(packet.family) + PM_TCP_USUAL_SIZE,
                                      mtu_ / 2);
    arrival.sample.segments = size <= mtu_ ? 1 : (size - headers - 1) / (mtu_ - headers) + 1;
    const SharedSettings& shared = settings_->shared;
    arrival.is_sampled = pm_is_ect(arrival.ecn) && pm_read_sample(&packet, &estimation_, shared.table.thresholds.data(),
                                                                  shared.questions.data(), &arrival.sample) == PM_OK;
    if (pm_timing timing{};
        settings_->measures && transport.id.protocol == PM_TCP && pm_read_timing(&packet, &timing) == PM_OK)
        arrival.timing = timing;
    return arrival;
}

void Estimators::add(Arrival& arrival, Path* path, Time time)
{
    const auto tick = std::uint32_t(time / tick_length);
    const unsigned ecn = arrival.ecn;
    counters.outcomes[pm_reading_of(ecn, arrival.is_sampled, path != nullptr)]++;
    if (path != nullptr) {
        keep_history(*path, tick);
        path->heard_at = tick;
        path->state.marks.codepoints[ecn]++;
    }
    if (!arrival.transport)
        return;
    const pm_transport& transport = *arrival.transport;
    const bool counts = path != nullptr && arrival.is_sampled;
    pm_flow_key key = {arrival.hosts, transport.id};
    key.hosts.src.word[0] ^= path != nullptr ? path->salt : 0;
    pm_flow* flow = flow_for(key, path, pm_claim_to_flow(&transport, counts), tick);
    if (flow != nullptr)
        flow->own.codepoints[ecn]++;
    counters.without_flow += int(counts && flow == nullptr);
    if (counts &&
        pm_take_sample(&path->state, flow, &estimation_, estimation_.wire.rule, &transport, &arrival.sample, tick))
        add_to_signals(*path, flow, arrival.sample, tick);
    else if (!counts && flow != nullptr)
        pm_count_fault(&counters, pm_flow_pass(flow, &transport, ecn, estimation_.second_ticks, tick),
                       &arrival.hosts.dst, tick);
}

void Estimators::measure(const Arrival& arrival, Time time, std::uint32_t place, unsigned passage)
{
    connections.pass(time);
    if (!arrival.transport || !arrival.timing)
        return;
    pm_segment segment{};
    segment.timing = *arrival.timing;
    segment.segments = arrival.sample.segments;
    segment.place = place;
    segment.ecn = std::uint8_t(arrival.ecn);
    segment.passage = std::uint8_t(passage);
    connections.add({arrival.hosts, arrival.transport->id}, *arrival.transport, segment);
}

void Estimators::keep_history(Path& path, std::uint32_t tick) const
{
    if (!path.read_at) {
        pm_start_path(&path.state, tick);
        path.read_at = tick;
    }
    if (pm_ticks_since(*path.read_at, tick) < estimation_.second_ticks || path.state.marks.samples == 0)
        return;
    if (!path.history)
        path.history = std::make_unique<History>();
    // What has been counted came by the last packet, and what comes now came after any silence.
    for (const std::uint32_t until : {path.state.marks.last_sample, tick})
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

pm_flow* Estimators::flow_for(const pm_flow_key& key, Path* path, pm_claim claim, std::uint32_t tick)
{
    const std::uint64_t hash = pm_hash_of_flow(&key);
    const std::uint32_t index = pm_set_index(hash, std::uint32_t(flow_sets_.size()));
    pm_flow_set& set = flow_sets_[index];
    const int place =
        pm_place_for_packet(&set, &key, hash, claim, claim == PM_MARKED_CLAIM, estimation_.second_ticks, tick);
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

int Estimators::level_to_feed_back(const Arrival& arrival, const Path& path) const
{
    pm_flow_key key = {arrival.hosts, arrival.transport.value_or(pm_transport()).id};
    key.hosts.src.word[0] ^= path.salt;
    const std::uint64_t hash = pm_hash_of_flow(&key);
    const pm_flow_set& set = flow_sets_[pm_set_index(hash, std::uint32_t(flow_sets_.size()))];
    const int place = pm_place_of(&set, &key, hash);
    const pm_flow* flow = place >= 0 ? &set.flows[place] : nullptr;
    if (estimation_.signals == 0)
        return pm_level_to_act_on(flow, &path.state);
    const auto own = flow_signals_.find(flow);
    return pm_steering_to_act_on(own != flow_signals_.end() ? own->second.get() : nullptr, pm_owner(&estimation_, hash),
                                 path.signals.get(), pm_owner(&estimation_, 0));
}

Wait Estimators::wait_of_moment(const pm_path_key& key, const Path& path) const
{
    const pm_marks& marks = path.state.marks;
    const Clock clock = {marks.last_sample, tick_length};
    const bool has_marks =
        marks.samples > 0 && Clock{path.heard_at, tick_length}.since(marks.last_sample) <= Measures::period;
    return Wait::of_moment(has_marks ? MarkedDelay::at_a_glance(
                                           marks, [&] { return path.signals; }, *settings_, clock)
                                     : std::nullopt,
                           connections.meter().find(key), connections.time(), Measures::period, settings_->event_delay);
}

PathReport Estimators::report(const pm_path_key& key, const Path& path, std::optional<std::uint32_t> tick,
                              PathReport::Depth depth, bool is_measured) const
{
    const pm_marks& marks = path.state.marks;
    const Clock clock = {tick.value_or(marks.last_sample), tick_length};
    Observed observed(key, path.state, path.signals, path.history.get(), *settings_, clock);
    observed.measures = is_measured ? connections.meter().find(key) : nullptr;
    if (observed.measures != nullptr)
        observed.unmeasured_for =
            tick ? std::max<Seconds>(*tick * tick_length - observed.measures->heard_at(), 0s) : 0s;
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
