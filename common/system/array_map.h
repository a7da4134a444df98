#pragma once

#include <bpf/bpf.h>

#include <algorithm>
#include <vector>

#include "common/text/error.h"

namespace pricemark {

/// Calls visit(index, value) for the first `count` values of a BPF array. It holds about 128 kB of them at a time.
template <typename Value, typename Visit>
void read_array(int map, std::uint32_t count, std::string_view action, Visit visit)
{
    const std::uint32_t batch = std::min<std::uint32_t>((1U << 17) / sizeof(Value), count);
    std::vector<std::uint32_t> indexes(batch);
    std::vector<Value> values(batch);
    std::uint32_t position = 0;
    for (std::uint32_t start = 0; start < count; start += batch) {
        std::uint32_t size = std::min(batch, count - start);
        checked(bpf_map_lookup_batch(map, start == 0 ? nullptr : &position, &position, indexes.data(), values.data(),
                                     &size, nullptr),
                action);
        for (std::uint32_t i = 0; i < size; i++)
            visit(indexes[i], values[i]);
    }
}

} // namespace pricemark
