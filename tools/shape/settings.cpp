#include "tools/shape/settings.h"

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

std::optional<ShapingLimits> parse_limits(std::string_view text)
{
    if (text == "off")
        return std::nullopt;
    ShapingLimits limits;
    const std::size_t dots = text.find("..");
    if (dots == std::string_view::npos)
        throw UsageError("{} is neither `off` nor a range of rates, such as 2mbit..20mbit, 2mbit.. or ..20mbit",
                         in_quotes(text));
    if (dots + 2 < text.size())
        limits.most = parse_rate(text.substr(dots + 2));
    limits.least = dots > 0 ? parse_rate(text.substr(0, dots)) : std::min(limits.least, limits.most);
    if (limits.least > limits.most || limits.least < BitRate{50e3})
        throw UsageError("in {}, the lower rate must come first, and be at least 50kbit", in_quotes(text));
    return limits;
}

} // namespace

void ShapeSettings::declare(Options& options)
{
    options.value("shape", "IF", "Keep the line's queue short with a shaper on this interface that follows its rate",
                  [this](const std::string& text) { device = text; });
    for (const auto& [name, what, way] :
         {std::tuple("shape-up", "uploads", outward), {"shape-down", "downloads", inward}})
        options.value(name, "MIN..MAX",
                      fmt::format("Bounds for the rate of {} (default 200kbit..), or `off` to leave them alone", what),
                      [&its = limits.at(way)](const std::string& text) { its = parse_limits(text); });
}

void ShapeSettings::finish() const
{
    if (device.empty() && *this != ShapeSettings())
        throw UsageError("--shape-up and --shape-down need --shape with the line's interface");
    if (!limits[outward] && !limits[inward])
        throw UsageError("--shape-up and --shape-down are both off. Remove one of them, or --shape");
}

} // namespace pricemark
