#pragma once

#include "common/config/options.h"
#include "receiver/measures/queueing.h"
#include "tools/shape/law.h"

namespace pricemark {

struct ShapeSettings {
    std::string device; ///< empty unless it is to shape
    /// By Way; nothing for one that is left out.
    std::array<std::optional<ShapingLimits>, 2> limits = {ShapingLimits(), ShapingLimits()};

    void declare(Options& options);
    void finish() const;
    bool operator==(const ShapeSettings&) const = default;
};

} // namespace pricemark
