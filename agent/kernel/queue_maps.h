#pragma once

#include <map>
#include <unordered_map>

#include "agent/kernel/census.h"
#include "agent/settings.h"
#include "bpf/marker/queues/maps.h"
#include "common/system/skeleton.h"

namespace pricemark {

/// The marker's maps that give each packet the price of its own queue.
struct QueueMapHandles {
    bpf_map* memory;
    bpf_map* class_levels;
    bpf_map* class_rules;
    bpf_map* drawn_packets;
    bpf_map* offered_packets; ///< null at XDP, where the stamper has it

    template <typename Skeleton>
    static QueueMapHandles of(const Skeleton& skeleton)
    {
        const auto& maps = skeleton.maps;
        if constexpr (requires { maps.offered_packets; })
            return {maps.queue_memory, maps.class_levels, maps.class_rules, maps.drawn_packets, maps.offered_packets};
        else
            return {maps.queue_memory, maps.class_levels, maps.class_rules, maps.drawn_packets, nullptr};
    }
};

/// As pm_class_levels.
using ClassLevels = std::array<std::uint32_t, PM_PRICED_SIGNALS>;

/// The agent's side of bpf/marker/queues/maps.h.
class QueueMaps : NonCopyable {
public:
    explicit QueueMaps(const QueueMapHandles& handles);
    ~QueueMaps();

    /// Writes the levels of waits, and the --classify rules.
    void configure(const AgentSettings& settings);

    /// For the link in this slot of the marker's. The programs read the entry from the next packet on.
    pm_watched_link& watch(std::uint32_t slot, std::uint32_t ifindex);
    void unwatch(std::uint32_t slot);
    [[nodiscard]] bool watches_any() const { return watched_ > 0; }
    /// Points a link at the rules for its name.
    void set_rules(pm_watched_link& link, const std::string& name) const;

    /// False if there is no room for it.
    bool set_class_levels(std::uint32_t ifindex, std::uint32_t id, const ClassLevels& levels);
    /// Forgets the link's classes that are not among `ids`, which is sorted.
    void keep_classes(std::uint32_t ifindex, const std::vector<std::uint32_t>& ids);

    [[nodiscard]] std::uint32_t& stride_of(std::uint32_t ifindex) { return memory_.strides[ifindex % PM_LINK_SLOTS]; }
    [[nodiscard]] Census& census() { return census_; }
    [[nodiscard]] const QueueMapHandles& handles() const { return handles_; }

private:
    struct RuleSet {
        std::uint32_t number = 0;
        std::uint32_t kinds = 0;
    };
    using RuleKey = std::array<std::uint8_t, sizeof(pm_rule_key)>;

    void write_rules(const AgentSettings& settings);

    QueueMapHandles handles_;
    pm_queue_memory& memory_;
    Census census_{memory_};
    unsigned watched_ = 0;
    std::map<std::string, RuleSet> rule_sets_; ///< by link; the empty name is for those without rules of their own
    std::map<RuleKey, std::uint32_t> rules_;   ///< this and the next are what the kernel's maps hold
    std::unordered_map<std::uint32_t, std::unordered_map<std::uint32_t, ClassLevels>> class_levels_;
};

/// The sum over the CPUs of one slot's count in an `offered_packets` map.
pm_offered read_offered(const bpf_map* map, std::uint32_t slot);

} // namespace pricemark
