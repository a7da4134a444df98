#include "agent/kernel/marker.h"

#include <algorithm>
#include <random>

#include "common/protocol/scope_map.h"
#include "common/text/error.h"

namespace pricemark {

Marker::Marker(MarkerProgram program)
    : program_(std::move(program)), queue_maps_(program_.queue_maps), timer_(program_.queue_maps)
{
    // Routers that drew the same numbers would mark the same packets, and their prices would not add.
    auto cpus = program_.per_cpu<pm_marker_cpu>();
    std::random_device entropy;
    for (pm_marker_cpu& cpu : cpus)
        cpu.random = std::uniform_int_distribution<std::uint64_t>()(entropy);
    program_.set_per_cpu(cpus);
    renew_lease();
}

void Marker::configure(const AgentSettings& settings)
{
    queue_maps_.configure(settings);
    full_level_ = settings.shared.level(1);
    constexpr Seconds standing_queue = 3ms;
    const double share = standing_queue.count() / settings.shared.full_scale.value;
    publish(program_.memory.queued_level, settings.shared.level(settings.shared.mapping.price_of(share)));
    replace_settings(program_.memory, [&](pm_marker_settings& target, unsigned index) {
        write_scope(program_.scope_trie(), settings.scope, index, target.scope);
        const bool has_signals = settings.shared.signals.any();
        target.marking = {settings.shared.wire(), settings.origin, !settings.edges.empty(), has_signals};
        const bool is_usual = pm_is_usual(&target.marking.wire) && !settings.origin && settings.edges.empty();
        target.usual_rule = !is_usual ? PM_UNUSUAL : has_signals ? PM_USUAL_SIGNALS : target.marking.wire.rule;
        std::ranges::copy(settings.shared.questions, program_.memory.questions);
        target.powers = powers_of(settings.shared.phi);
        std::ranges::copy(settings.shared.table.thresholds, program_.memory.table);
    });
}

pm_link* Marker::find_slot(std::uint32_t ifindex)
{
    for (const std::uint32_t wanted : {ifindex, 0U})
        for (std::uint32_t i = 0; i < PM_LINK_TRIES; i++)
            if (pm_link& slot = program_.memory.links[PM_LINK_SLOT(ifindex, i)]; slot.ifindex == wanted)
                return &slot;
    return nullptr;
}

pm_link& Marker::slot_for(std::uint32_t ifindex)
{
    if (pm_link* slot = find_slot(ifindex))
        return *slot;
    throw Error("the link with index {} {}", ifindex, no_room);
}

bool Marker::make_room_for(std::uint32_t ifindex)
{
    pm_link* slot = find_slot(ifindex);
    if (slot != nullptr && slot->ifindex == 0) {
        *slots_.emplace_back(slot) = {};
        publish(slot->ifindex, ifindex);
    }
    return slot != nullptr;
}

void Marker::set_levels(const std::vector<LinkLevels>& links)
{
    std::array<std::uint32_t, PM_LEVELS> highest{};
    if (queue_maps_.watches_any() || std::ranges::any_of(links, &LinkLevels::is_sought))
        std::fill_n(highest.begin(), PM_PRICED_SIGNALS, full_level_);
    const auto write = [&](pm_link& slot, const LinkLevels& link) {
        std::array<std::uint32_t, PM_LEVELS> levels = {link.level};
        std::ranges::copy(link.others, &levels[PM_STEERING]);
        levels[PM_ALWAYS] = link.is_alive ? PM_FULL_SCALE : 0;
        if (link.level == PM_LEVEL_EDGE)
            levels.fill(PM_LEVEL_EDGE);
        for (std::size_t signal = 0; signal < levels.size(); signal++) {
            publish(slot.levels[signal], levels[signal]);
            highest[signal] = std::max(highest[signal], levels[signal]);
        }
        publish(slot.spare_if_unqueued, link.spare_if_unqueued);
        publish(slot.loss_if_queued, link.loss_if_queued);
        for (std::size_t i = 0; i < link.detours.size(); i++)
            publish(slot.detours[i], link.detours[i]);
        if (std::exchange(slot.id, link.id + 1U) != link.id + 1U)
            slot.asked = pm_membership_of(link.id);
    };
    if (std::ranges::equal(slots_, links, {}, &pm_link::ifindex, &LinkLevels::ifindex)) {
        for (std::size_t i = 0; i < links.size(); i++)
            write(*slots_[i], links[i]);
    } else {
        for (pm_link* slot : slots_)
            if (std::ranges::find(links, slot->ifindex, &LinkLevels::ifindex) == links.end())
                publish(slot->ifindex, 0);
        slots_.clear();
        for (const LinkLevels& link : links) {
            pm_link& slot = *slots_.emplace_back(&slot_for(link.ifindex));
            write(slot, link);
            publish(slot.ifindex, link.ifindex);
        }
    }
    for (std::size_t signal = 0; signal < highest.size(); signal++)
        publish(program_.memory.highest_levels[signal], highest[signal]);
    publish(program_.memory.has_detours,
            std::ranges::any_of(links, [](const LinkLevels& link) { return link.detours[0] != 0; }));
}

bool Marker::take_has_priced(std::uint32_t ifindex)
{
    return std::atomic_ref(slot_for(ifindex).has_priced).exchange(0) != 0;
}

std::uint32_t Marker::slot_of(std::uint32_t ifindex)
{
    return std::uint32_t(&slot_for(ifindex) - program_.memory.links);
}

pm_watched_link& Marker::watch(std::uint32_t slot, std::uint32_t ifindex)
{
    pm_watched_link& link = queue_maps_.watch(slot, ifindex);
    publish(program_.memory.watches, 1);
    return link;
}

void Marker::unwatch(std::uint32_t slot)
{
    queue_maps_.unwatch(slot);
    publish(program_.memory.watches, queue_maps_.watches_any());
}

void Marker::renew_lease()
{
    publish(program_.memory.lease_end, program_.ticks() + std::uint64_t(lease / tick_length()));
}

pm_marker_cpu Marker::counters() const
{
    pm_marker_cpu sum{};
    for (const pm_marker_cpu& cpu : program_.per_cpu<pm_marker_cpu>()) {
        sum.inexact += cpu.inexact;
        sum.stale += cpu.stale;
        sum.guessed_waits += cpu.guessed_waits;
        sum.guessed_classes += cpu.guessed_classes;
        std::ranges::transform(sum.outcomes, cpu.outcomes, sum.outcomes, std::plus());
        std::ranges::transform(sum.seen_bytes, cpu.seen_bytes, sum.seen_bytes, std::plus());
    }
    return sum;
}

} // namespace pricemark
