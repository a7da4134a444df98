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

private:
    int map_;
    std::uint32_t sets_;
};

} // namespace pricemark
