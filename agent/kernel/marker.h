#pragma once

#include <array>
#include <map>

#include "agent/kernel/marker_program.h"
#include "agent/kernel/timer.h"
#include "agent/settings.h"

namespace pricemark {

inline constexpr std::array<const char*, PM_OUTCOMES> outcome_names = {
    "marked", "cleared",      "unchanged",      "restored", "not_ip", "malformed",  "not_ect",
    "ce",     "out_of_scope", "later_fragment", "no_probe", "ttl",    "other_link", "unwritable"};

/// As in pm_link.
using Detours = std::array<std::uint32_t, PM_DETOURS>;

/// What a link answers with.
struct LinkLevels {
    std::uint32_t ifindex = 0;
    std::uint32_t level = 0; ///< of its price, or PM_LEVEL_EDGE. The rest is for --signals
    std::array<std::uint32_t, PM_OTHER_SIGNALS> others = {};
    bool is_alive = false; ///< whether it passes the self-check
    std::uint16_t id = 0;
    std::uint32_t spare_if_unqueued = 0; ///< these two as in pm_link
    std::uint32_t loss_if_queued = 0;
    Detours detours = {};
    bool is_sought = false; ///< whether XDP is to find each packet's link, even where no price could change its mark
};

/// The marking program in the kernel, and the maps that steer it.
class Marker {
public:
    /// How long prices are signalled after the last renew_lease().
    static constexpr Seconds lease = 1500ms;
    static constexpr const char* no_room = "finds its places in the marker's table taken. Run a second agent for it";

    explicit Marker(Hook hook) : Marker(MarkerProgram::load(hook)) {}
    explicit Marker(MarkerProgram program);

    /// Takes effect at once for all packets, without a reload of the program.
    void configure(const AgentSettings& settings);
    /// Keeps a place for the link until the next set_levels(). False if there is none.
    bool make_room_for(std::uint32_t ifindex);
    /// Sets the level of each link, by ifindex, and forgets all other links.
    void set_levels(const std::vector<LinkLevels>& links);
    void renew_lease();

    /// These two are for a link that has a level.
    [[nodiscard]] std::uint32_t slot_of(std::uint32_t ifindex);
    /// Whether a packet has been given its price since the last call.
    bool take_has_priced(std::uint32_t ifindex);
    /// As QueueMaps's, and the marker looks there only while some link is watched.
    pm_watched_link& watch(std::uint32_t slot, std::uint32_t ifindex);
    void unwatch(std::uint32_t slot);
    [[nodiscard]] QueueMaps& queue_maps() { return queue_maps_; }
    [[nodiscard]] Timer& timer() { return timer_; }

    /// Summed over the CPUs.
    [[nodiscard]] pm_marker_cpu counters() const;
    [[nodiscard]] const MarkerProgram& program() const { return program_; }

private:
    pm_link* find_slot(std::uint32_t ifindex);
    pm_link& slot_for(std::uint32_t ifindex);

    MarkerProgram program_;
    QueueMaps queue_maps_;
    Timer timer_;
    std::uint32_t full_level_ = 0;
    std::vector<pm_link*> slots_; ///< in the order of the last set_levels()
};

} // namespace pricemark
