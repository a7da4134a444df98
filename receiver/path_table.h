#pragma once

#include <functional>
#include <span>

#include "receiver/receiver_program.h"

namespace pricemark {

/// The user-space side of bpf/receiver/path_table.h. The program adds paths, and only this removes them.
class PathTable {
public:
    struct Entry {
        std::uint32_t index;
        pm_path_key key;
    };

    /// The program must outlive this.
    explicit PathTable(const ReceiverProgram& program);

    /// Reads a batch at a time, so that memory stays small.
    void for_each(const std::function<void(const Entry&, const pm_path&)>& visit) const;
    [[nodiscard]] std::optional<pm_path> at(const Entry& entry) const;
    void erase(std::span<const Entry> entries);
    [[nodiscard]] unsigned size() const { return size_; }

private:
    const ReceiverProgram& program_;
    unsigned size_;
};

} // namespace pricemark
