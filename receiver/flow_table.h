#pragma once

#include <functional>

#include "receiver/receiver_program.h"

namespace pricemark {

/// The user-space side of bpf/receiver/flow_table.h. The program adds flows and reuses their places by itself.
class FlowTable {
public:
    /// The program must outlive this.
    explicit FlowTable(const ReceiverProgram& program);

    /// Reads a batch at a time, so that memory stays small.
    void for_each(const std::function<void(const pm_flow&, std::uint32_t index)>& visit) const;
    [[nodiscard]] std::optional<pm_flow> at(std::uint32_t index, const pm_flow_key& key) const;
    void clear();
    /// Frees the flows that have been idle for this long, in the next few sets.
    void free_dead(Seconds idle);

private:
    int map_;
    int free_dead_flows_;
    std::uint32_t sets_;
    std::uint32_t next_set_ = 0;
};

} // namespace pricemark
