#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace pricemark {

/// Removes white space, and no-break spaces, from both ends.
std::string_view trim(std::string_view text);
std::string lowercase(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);
/// Takes the first part, and the separator after it, off the text.
std::string_view take_until(std::string_view& text, char separator);
inline std::string_view take_line(std::string_view& text)
{
    return take_until(text, '\n');
}
std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// Makes any bytes safe for a terminal, a label or JSON: control characters and invalid UTF-8 become \xNN.
std::string printable(std::string_view text);
/// For messages: in quotes, printable, and cut short if long.
std::string in_quotes(std::string_view text);

/// The same on every host and in every release. Its high bits are the best mixed.
std::uint32_t stable_hash(std::string_view text);

/// In characters.
std::size_t width_of(std::string_view text);

/// The candidate that takes the fewest edits to reach. There must be one.
std::string nearest_spelling(std::string_view word, const std::vector<std::string>& candidates);

} // namespace pricemark
