#include "agent/link_pricer.h"

#include <algorithm>

#include "bpf/steering_constants.h"

namespace pricemark {

double price_of(double quantity, const AgentSettings& settings)
{
    if (settings.law.unit == LawUnit::price)
        return quantity;
    return settings.shared.mapping.price_of(settings.is_in_unit_of_scale() ? quantity / settings.shared.full_scale.value
                                                                           : quantity);
}

std::optional<double> QueueReading::price_of_other(std::size_t index) const
{
    const std::optional<double>& value = others[index];
    if (!value || index + 1 == PM_STEERING)
        return value;
    return index + 1 == PM_SPARE ? price_of_spare(*value) : price_of_loss(*value);
}

std::optional<Seconds> QueueReading::wait() const
{
    if (backlog_bytes == 0)
        return 0s;
    return rate ? std::optional(rate->time_to_send(backlog_bytes)) : std::nullopt;
}

LinkPricer::LinkPricer(const AgentSettings& settings, const std::string& link)
    : settings_(&settings), given_rate_(settings.rate.of(link)),
      has_one_class_(settings.chosen_class.of(link).has_value())
{}

LinkPricer::Priced LinkPricer::start(std::uint32_t id) const
{
    Priced state{{id}, {}, settings_->law.make(settings_->law_settings)};
    LawSettings slower = settings_->law_settings;
    slower.smoothing = std::max<Seconds>(slower.smoothing, 1s);
    slower.steering_slowness = 2.2;
    // A small difference of two rates, or a few drops, takes longer to measure than a load does. A mean that only
    // fades would trail a change for several times as long.
    const LawSettings unsmoothed = {.smoothing = 1ns};
    std::array others = {steering_law(slower), over_last(slower.smoothing, spare_law(unsmoothed)),
                         over_last(slower.smoothing, loss_law(unsmoothed))};
    for (std::size_t i = 0; i < others.size(); i++)
        if (settings_->signals().has(Asked(i + 1)))
            state.other_laws[i] = std::move(others[i]);
    return state;
}

void LinkPricer::match(const std::vector<Queue>& queues, std::vector<Priced>& states) const
{
    const auto id_of = [](const Priced& state) { return state.reading.id; };
    if (std::ranges::equal(queues, states, {}, &Queue::id, id_of))
        return;
    std::unordered_map<std::uint32_t, Priced> old;
    for (Priced& state : states)
        old.emplace(id_of(state), std::move(state));
    states.clear();
    for (const Queue& queue : queues) {
        auto known = old.extract(queue.id);
        states.push_back(known ? std::move(known.mapped()) : start(queue.id));
    }
}

void LinkPricer::update(const Queue& queue, Priced& state, std::optional<BitRate> given_rate,
                        std::optional<std::uint64_t> offered)
{
    const Seconds time = std::ranges::max(queue.parts, {}, &Qdisc::read_at)->read_at;
    state.reading.sent_bytes = state.reading.sent_packets = state.reading.drops = 0;
    if (std::exchange(state.read_at, time) == time)
        return;
    state.meter.follow_limits(queue.limits);
    QueueSample sample = state.meter.read(held_.counters_of(queue), time, offered, are_all_small_);
    sample.owed_bytes = state.meter.owed_bytes(queue);
    if (time >= state.shares_until)
        state.shares.reset();
    sample.shares = state.shares;
    sample.mtu = mtu_;
    QueueReading& reading = state.reading;
    reading.backlog_bytes = sample.backlog_bytes;
    reading.sent_bytes = sample.sent_bytes;
    reading.sent_packets = sample.sent_packets;
    reading.drops = sample.dropped_packets;
    reading.is_held_back = state.meter.is_held_back(queue);
    reading.rate = given_rate ? given_rate : state.meter.drain_rate(queue);
    reading.quantity = state.law(sample, reading.rate);
    for (std::size_t i = 0; i < state.other_laws.size(); i++)
        if (state.other_laws[i])
            reading.others[i] = state.other_laws[i](sample, reading.rate);
    if (sample.arrived_bytes > 0 || sample.backlog_bytes > 0)
        state.active_until = time + 2s;
    if (sample.dropped_packets > 0 || reading.wait() >= PM_QUEUE_TIME * 1us)
        crowded_until_ = time + 1s;
}

void LinkPricer::note_flows(const std::vector<Census::Flow>& flows, Seconds time)
{
    const Scope& scope = settings_->scope;
    std::vector<BitRate> of_link;
    std::unordered_map<std::uint32_t, std::vector<BitRate>> of_class;
    for (const Census::Flow& flow : flows) {
        // With --class, only the scope says which packets are in it.
        if (!has_one_class_ ||
            (scope.contains(flow.destination) && (scope.dscps == 0 || (scope.dscps >> flow.dscp & 1) != 0)))
            of_link.push_back(flow.rate);
        of_class[flow.class_id].push_back(flow.rate);
    }
    const auto note = [&](Priced& state, const std::vector<BitRate>& rates) {
        if (rates.empty())
            return;
        const Shares counted = Shares::of(rates);
        const Shares before = state.shares.value_or(counted);
        state.shares = {{std::sqrt(before.fair.bits_per_second * counted.fair.bits_per_second)},
                        counted.usual,
                        std::sqrt(before.part * counted.part),
                        counted.highest};
        state.shares_until = time + 1s;
    };
    for (Priced& queue : queues_)
        note(queue, of_link);
    for (const std::size_t i : active_)
        note(classes_[i], of_class[classes_[i].reading.id]);
}

void LinkPricer::note_sizes(const Layout& layout, std::optional<pm_offered> offered)
{
    if (!offered || layout.queues.empty()) {
        are_all_small_ = false;
        return;
    }
    const Seconds time = layout.queues[0].parts[0]->read_at;
    // Some qdiscs drop a packet only after it has waited.
    if (std::exchange(large_packets_, offered->large_packets) != offered->large_packets)
        large_until_ = time + 5s;
    are_all_small_ = time >= large_until_;
}

void LinkPricer::update_all(const Layout& layout, std::optional<pm_offered> offered)
{
    note_sizes(layout, offered);
    match(layout.queues, queues_);
    match(layout.classes, classes_);
    active_.clear();
    for (std::size_t i = 0; i < classes_.size(); i++) {
        update(layout.classes[i], classes_[i], {}, {});
        if (classes_[i].active_until > classes_[i].read_at)
            active_.push_back(i);
    }
    update_active(layout, offered);
    if (!queues_.empty())
        held_.forget_before(queues_[0].read_at - 10s);
}

void LinkPricer::update_active(const Layout& layout, std::optional<pm_offered> offered)
{
    note_sizes(layout, offered);
    for (const std::size_t i : active_)
        update(layout.classes[i], classes_[i], {}, {});

    for (std::size_t i = 0; i < queues_.size(); i++) {
        const Queue& queue = layout.queues[i];
        const bool is_alone = queues_.size() == 1;
        // The link's rate does not make one of its shaped transmit queues any faster.
        update(queue, queues_[i], is_alone || given_rate_ < queue.limits.most ? given_rate_ : std::nullopt,
               is_alone && offered ? std::optional<std::uint64_t>(offered->packets) : std::nullopt);
    }
    sum_up();
}

std::optional<double> LinkPricer::steering_price(bool reads_classes) const
{
    const auto of = [this](const QueueReading& each) {
        return settings_->law.make == steering_law ? each.quantity : each.price_of_other(PM_STEERING - 1);
    };
    std::optional<double> least = of(whole_);
    for (std::size_t i = 0; reads_classes && i < active_.size(); i++)
        least = std::min(least, of(of_class(active_[i])));
    return least;
}

void LinkPricer::sum_up()
{
    whole_ = {};
    longest_wait_ = queues_.empty() ? std::nullopt : std::optional(Seconds());
    lacks_rate_ = false;
    bool hides_a_queue = false;
    for (const Priced& state : queues_) {
        const QueueReading& each = state.reading;
        whole_.backlog_bytes += each.backlog_bytes;
        whole_.sent_bytes += each.sent_bytes;
        whole_.sent_packets += each.sent_packets;
        whole_.drops += each.drops;
        whole_.is_held_back = whole_.is_held_back || each.is_held_back;
        if (each.rate)
            whole_.rate = BitRate{whole_.rate.value_or(BitRate{}).bits_per_second + each.rate->bits_per_second};
        for (std::size_t other = 0; other < each.others.size(); other++)
            if (each.price_of_other(other) > whole_.price_of_other(other))
                whole_.others[other] = each.others[other];
        longest_wait_ = longest_wait_ && each.wait() ? std::max(longest_wait_, each.wait()) : std::nullopt;
        // Beside others, an empty queue of no known rate limits nothing.
        const bool matters = queues_.size() == 1 || each.backlog_bytes > 0;
        lacks_rate_ = lacks_rate_ || (matters && !each.rate && settings_->law.needs_rate);
        hides_a_queue = hides_a_queue || (matters && !each.quantity);
        whole_.quantity = std::max(whole_.quantity, each.quantity);
    }
    if (hides_a_queue)
        whole_.quantity.reset();
    if (given_rate_)
        whole_.rate = std::min(whole_.rate, given_rate_);
}

} // namespace pricemark
