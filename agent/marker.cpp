#include "agent/marker.h"

#include <algorithm>
#include <random>

#include "common/protocol/scope_map.h"
#include "common/text/error.h"

namespace pricemark {

Marker::Marker(MarkerProgram program) : program_(std::move(program)), memory_(program_.memory)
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
    replace_settings(memory_, [&](pm_marker_settings& target, unsigned index) {
        write_scope(program_.scope_trie(), settings.scope, index, target.scope);
        target.marking = {settings.shared.wire(), std::uint16_t(settings.origin),
                          std::uint16_t(!settings.edges.empty())};
        const bool is_usual = pm_is_usual(&target.marking.wire) && !settings.origin && settings.edges.empty();
        target.usual_rule = is_usual ? target.marking.wire.rule : PM_UNUSUAL;
        target.powers = powers_of(settings.shared.phi);
        std::ranges::copy(settings.shared.table.thresholds, memory_.table);
    });
}

pm_link& Marker::slot_for(std::uint32_t ifindex)
{
    for (const std::uint32_t wanted : {ifindex, 0U})
        for (std::uint32_t i = 0; i < PM_LINK_TRIES; i++)
            if (pm_link& slot = memory_.links[(ifindex + i) % PM_LINK_SLOTS]; slot.ifindex == wanted)
                return slot;
    throw Error("cannot price the link with index {}: too many priced links have an index near it, modulo {}. Run a "
                "second agent for some of them",
                ifindex, PM_LINK_SLOTS);
}

void Marker::set_levels(const std::vector<pm_link>& links)
{
    if (!std::ranges::equal(slots_, links, {}, &pm_link::ifindex, &pm_link::ifindex)) {
        for (pm_link* slot : slots_)
            if (std::ranges::find(links, slot->ifindex, &pm_link::ifindex) == links.end())
                publish(slot->ifindex, 0);
        slots_.clear();
        for (const pm_link& link : links) {
            pm_link& slot = *slots_.emplace_back(&slot_for(link.ifindex));
            publish(slot.level, link.level);
            publish(slot.ifindex, link.ifindex);
        }
    }
    std::uint32_t highest = 0;
    for (std::size_t i = 0; i < links.size(); i++) {
        publish(slots_[i]->level, links[i].level);
        highest = std::max(highest, links[i].level);
    }
    publish(memory_.highest_level, highest);
}

void Marker::renew_lease()
{
    publish(memory_.lease_end, program_.ticks() + std::uint32_t(lease / tick_length()));
}

pm_marker_cpu Marker::counters() const
{
    pm_marker_cpu sum{};
    for (const pm_marker_cpu& cpu : program_.per_cpu<pm_marker_cpu>()) {
        sum.inexact += cpu.inexact;
        sum.stale += cpu.stale;
        std::ranges::transform(sum.outcomes, cpu.outcomes, sum.outcomes, std::plus());
    }
    return sum;
}

} // namespace pricemark
