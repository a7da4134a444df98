#include "tools/analyze/connections.h"

#include "bpf/receiver/flows/flow_set.h"

namespace pricemark {
namespace {

constexpr Connections::Time kernel_tick = 4ms;

} // namespace

Connections::Connections(const EstimationSettings& settings, std::size_t most_paths)
    : sets_(settings.measures ? pm_connection_sets_for(pm_sets_for(settings.max_flows)) : 0), meter_(most_paths)
{
    meter_.start_afresh(settings.for_ticks(kernel_tick));
}

void Connections::pass(Time time)
{
    if (time + shift_ + most_disorder < time_) { // its connections are others, even if they look the same
        shift_ = time_ - time + PM_IDLE_SECONDS * 1s;
        seed_++;
    }
    time_ = std::max(time_, time + shift_);
    began_at_ = std::min(began_at_, time_);
    meter_.load.note(packets_++, time_);
}

void Connections::add(const pm_flow_key& key, const pm_transport& transport, pm_segment segment)
{
    segment.tick = std::uint32_t(time_ / kernel_tick);
    pm_tag_segment(&segment, &key, seed_);
    const std::uint32_t index = pm_set_index(segment.tag, std::uint32_t(sets_.size()));
    pm_connection_set& set = sets_[index];
    pm_half* half = pm_find_half(&set, &segment);
    // Connections that begin with the capture are no load that came before them.
    if (time_ - began_at_ < 2 * DeviceLoad::period &&
        ((transport.flags & PM_TCP_SYN) != 0 || (half != nullptr && half->has_syn != 0)))
        packets_--;
    if (half != nullptr && pm_take_quickly(half, &transport, &segment))
        return;
    segment.time = std::uint64_t(time_.count());
    segment.at = std::uint32_t(time_.count());
    segment.second = 1s / kernel_tick;
    segment.spacing = PM_LEAST_SPACING;
    if (pm_follow(&set, index, &transport, &segment)) {
        pm_note note{};
        pm_write_note(&note, &set, &key, &segment);
        meter_.take(note);
    }
}

void Connections::finish()
{
    for (std::uint32_t index = 0; index < sets_.size() * PM_CONNECTIONS_IN_SET; index++) {
        pm_connection_set& set = sets_[index / PM_CONNECTIONS_IN_SET];
        const std::uint32_t place = index % PM_CONNECTIONS_IN_SET;
        const TcpConnection* known = meter_.connection_at(index);
        if (known == nullptr || known->serial() != set.serials[place])
            continue;
        const auto age_of = [&](unsigned side) {
            const pm_half& half = *pm_half_at(&set, place, side);
            return half.place != 0 ? std::uint32_t(time_.count()) - half.last_at : UINT32_MAX;
        };
        pm_segment last{};
        last.index = index;
        last.serial = known->serial();
        last.time = std::uint64_t(time_.count()) - std::min(age_of(0), age_of(1));
        pm_note note{};
        pm_write_note(&note, &set, &known->key(), &last);
        meter_.take(note);
    }
}

} // namespace pricemark
