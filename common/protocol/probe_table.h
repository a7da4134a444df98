#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/text/rows.h"

namespace pricemark {

/// The DMTM threshold for each of the 65,536 probe ids.
struct ProbeTable {
    std::string name;
    std::vector<std::uint16_t> thresholds;

    /// Whether this is "golden", "bit-reverse", "byte-xor", "random" or "random:SEED", and so not a file.
    static bool is_built_in(std::string_view name);
    static ProbeTable built_in(std::string_view name);
    /// From 65,536 thresholds in order of id, or from two columns, id and threshold.
    static ProbeTable from_rows(const Rows& rows);
};

} // namespace pricemark
