#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "common/text/rows.h"
#include "common/text/units.h"

namespace pricemark {

/// What q = 1 stands for: a queue delay, or a ratio such as utilisation or loss.
struct FullScale {
    double value = 0.1; ///< seconds, or a ratio
    bool is_time = true;

    /// Reads "100ms" or "5%".
    static FullScale parse(std::string_view text);
    /// Writes a quantity of this kind with its unit.
    [[nodiscard]] std::string format(double quantity) const;
};

/// The mapping theta between a price q and a share of full scale, both in [0, 1] (DMTM paper, VII-C).
class Mapping {
public:
    static Mapping linear();
    /// q rises as 1 - base^-share, which suits exponentially distributed prices.
    static Mapping exponential(double base);
    /// q rises as ln(1 + (range - 1) share): about the same relative error from 1/range of full scale upward.
    static Mapping logarithmic(double range);
    /// The least mean squared error for prices distributed as a histogram with rows "upper edge, count": (22).
    static Mapping cube_root(const Rows& histogram, FullScale scale);

    /// Shares above 1 give 1.
    [[nodiscard]] double price_of(double share) const;
    [[nodiscard]] double share_of(double price) const;
    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] bool is_linear() const { return name_ == "linear"; }

private:
    using Curve = std::function<double(double)>;
    Mapping(std::string name, Curve to_price, Curve to_share);

    std::string name_;
    Curve to_price_;
    Curve to_share_;
};

} // namespace pricemark
