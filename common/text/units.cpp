#include "common/text/units.h"

#include <charconv>
#include <cmath>
#include <map>
#include <optional>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

using Units = std::map<std::string, double, std::less<>>;

std::optional<double> read_quantity(std::string_view text, const Units& units)
{
    text = trim(text);
    if (text.starts_with('+'))
        text.remove_prefix(1);
    double value = 0;
    const char* end = text.data() + text.size();
    const auto [rest, error] = std::from_chars(text.begin(), end, value);
    const auto unit = units.find(lowercase(trim({rest, end})));
    if (error != std::errc() || unit == units.end() || !std::isfinite(value))
        return std::nullopt;
    return value * unit->second;
}

Units rate_units()
{
    const Units prefixes = {{"", 1},      {"k", 1e3},     {"m", 1e6},     {"g", 1e9},    {"t", 1e12},
                            {"ki", 1024}, {"mi", 0x1p20}, {"gi", 0x1p30}, {"ti", 0x1p40}};
    Units units;
    for (const auto& [prefix, factor] : prefixes) {
        units[prefix + "bit"] = factor;
        units[prefix + "bit/s"] = factor;
        units[prefix + "bps"] = 8 * factor;
    }
    return units;
}

} // namespace

double parse_number(std::string_view text, double least, double most)
{
    static const Units units = {{"", 1}, {"%", 0.01}};
    const auto value = read_quantity(text, units);
    if (!value || *value < least || *value > most)
        throw UsageError("{} is not a number from {:g} to {:g}", in_quotes(text), least, most);
    return *value;
}

std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most)
{
    static const Units units = {{"", 1}};
    const auto value = read_quantity(text, units);
    if (!value || *value != std::floor(*value) || *value < double(least) || *value > double(most))
        throw UsageError("{} is not a whole number from {} to {}", in_quotes(text), least, most);
    return std::llround(*value);
}

Seconds parse_duration(std::string_view text, Seconds least, Seconds most)
{
    static const Units units = {{"s", 1},        {"sec", 1},      {"secs", 1},  {"ms", 1e-3},
                                {"msec", 1e-3},  {"msecs", 1e-3}, {"us", 1e-6}, {"usec", 1e-6},
                                {"usecs", 1e-6}, {"min", 60},     {"h", 3600}};
    const auto value = read_quantity(text, units);
    if (!value)
        throw UsageError("{} is not a time. Write a number and a unit, such as 500us, 5ms or 2s", in_quotes(text));
    constexpr double rounding = 1 + 1e-9;
    if (Seconds(*value) * rounding < least || Seconds(*value) > most * rounding)
        throw UsageError("{} is not from {} to {}", in_quotes(text), to_string(least), to_string(most));
    return Seconds(*value);
}

Seconds parse_age(std::string_view text, Seconds most)
{
    static const Units units = {{"m", 60}, {"d", 86'400}};
    const auto value = read_quantity(text, units);
    return parse_duration(value ? fmt::format("{:f}s", *value) : std::string(text), 1s, most);
}

BitRate parse_rate(std::string_view text)
{
    static const Units units = rate_units();
    const auto value = read_quantity(text, units);
    if (!value || *value < 1e3 || *value > 1e13)
        throw UsageError("{} is not a rate from 1kbit to 10Tbit. Write it as for tc, such as 100mbit", in_quotes(text));
    return {*value};
}

std::string to_string(Seconds time)
{
    const double seconds = time.count();
    if (seconds >= 99.95)
        return fmt::format("{:.0f} s", seconds);
    if (seconds >= 0.9995)
        return fmt::format("{:.3g} s", seconds);
    if (seconds >= 0.0001 || seconds == 0)
        return fmt::format("{:.3g} ms", seconds * 1e3);
    return fmt::format("{:.3g} us", seconds * 1e6);
}

std::string percent_text(double share)
{
    return fmt::format("{:.3g}%", share < 1e-5 ? 0 : 100 * share);
}

std::string to_string(BitRate rate)
{
    const double bits = rate.bits_per_second;
    if (bits >= 999.5e6)
        return fmt::format("{:.3g} Gbit/s", bits / 1e9);
    return bits >= 999.5e3 ? fmt::format("{:.3g} Mbit/s", bits / 1e6) : fmt::format("{:.3g} kbit/s", bits / 1e3);
}

} // namespace pricemark
