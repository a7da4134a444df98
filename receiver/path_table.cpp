#include "receiver/path_table.h"

#include <bpf/bpf.h>

#include "common/system/array_map.h"

namespace pricemark {

PathTable::PathTable(const ReceiverProgram& program)
    : program_(program), size_(bpf_map__max_entries(program.maps.slots))
{}

void PathTable::for_each(const std::function<void(const Entry&, const pm_path&)>& visit) const
{
    const std::uint32_t taken = std::min(program_.memory.slots_taken, size_);
    read_array<pm_slot>(bpf_map__fd(program_.maps.slots), taken, "read the table of paths",
                        [&](std::uint32_t index, const pm_slot& slot) {
                            if (slot.hash != 0)
                                visit({index, slot.key}, slot.path);
                        });
}

std::optional<pm_path> PathTable::at(const Entry& entry) const
{
    pm_slot slot{};
    checked(bpf_map_lookup_elem(bpf_map__fd(program_.maps.slots), &entry.index, &slot), "read a path");
    return slot.hash != 0 && pm_same_key(&slot.key, &entry.key) ? std::optional(slot.path) : std::nullopt;
}

void PathTable::erase(std::span<const Entry> entries)
{
    const int slots = bpf_map__fd(program_.maps.slots);
    const int slot_of = bpf_map__fd(program_.maps.slot_of);
    const int free_slots = bpf_map__fd(program_.maps.free_slots);
    const pm_slot unused{};
    for (const Entry& entry : entries) {
        checked(bpf_map_delete_elem(slot_of, &entry.key), "forget a path");
        checked(bpf_map_update_elem(slots, &entry.index, &unused, BPF_ANY), "forget a path");
        checked(bpf_map_update_elem(free_slots, nullptr, &entry.index, BPF_ANY), "make room for a path");
    }
}

} // namespace pricemark
