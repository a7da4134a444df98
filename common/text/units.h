#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

namespace pricemark {

using Seconds = std::chrono::duration<double>;
using namespace std::chrono_literals;

/// The monotonic clock.
inline Seconds now()
{
    return std::chrono::steady_clock::now().time_since_epoch();
}

struct BitRate {
    double bits_per_second = 0;

    static BitRate of(double bytes, Seconds time) { return {8 * bytes / time.count()}; }
    [[nodiscard]] Seconds time_to_send(double bytes) const { return Seconds(8 * bytes / bits_per_second); }
    [[nodiscard]] double bytes_in(Seconds time) const { return bits_per_second * time.count() / 8; }
    auto operator<=>(const BitRate&) const = default;
};

// The parsers throw UsageError for text that is malformed or outside [least, most].

/// Also reads percentages: "95%" is 0.95.
double parse_number(std::string_view text, double least, double most);
std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most);
/// As tc writes it, such as "5ms". The unit is required, since tc and ping disagree on what a bare number means.
Seconds parse_duration(std::string_view text, Seconds least, Seconds most);
/// The same for a span of the past, of a second or more, where "10m" is minutes and "2d" is days.
Seconds parse_age(std::string_view text, Seconds most);
/// As tc writes it: "100mbit", "1Gbit", "10kibit", and "12mbps" for megabytes.
BitRate parse_rate(std::string_view text);

std::string to_string(Seconds time);
std::string to_string(BitRate rate);
/// With three digits, down to 0.001%.
std::string percent_text(double share);

} // namespace pricemark
