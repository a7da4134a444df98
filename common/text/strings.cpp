#include "common/text/strings.h"

#include <zlib.h>

#include <algorithm>
#include <cctype>

#include <fmt/core.h>
#include <utf8cpp/utf8.h>

namespace pricemark {
namespace {

/// Two letters that have swapped places count as one edit.
std::size_t edit_distance(std::string_view from, std::string_view to)
{
    std::vector<std::vector<std::size_t>> edits(from.size() + 1, std::vector<std::size_t>(to.size() + 1));
    for (std::size_t i = 0; i <= from.size(); i++) {
        for (std::size_t j = 0; j <= to.size(); j++) {
            std::size_t least = std::max(i, j);
            if (i > 0 && j > 0)
                least = std::min({edits[i - 1][j - 1] + std::size_t(from[i - 1] != to[j - 1]), edits[i - 1][j] + 1,
                                  edits[i][j - 1] + 1});
            if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
                least = std::min(least, edits[i - 2][j - 2] + 1);
            edits[i][j] = least;
        }
    }
    return edits.back().back();
}

} // namespace

std::string_view trim(std::string_view text)
{
    for (std::size_t before = 0; before != text.size();) {
        before = text.size();
        for (const std::string_view space : {" ", "\t", "\r", "\n", "\u00a0"}) {
            while (text.starts_with(space))
                text.remove_prefix(space.size());
            while (text.ends_with(space))
                text.remove_suffix(space.size());
        }
    }
    return text;
}

std::string lowercase(std::string_view text)
{
    std::string lower(text);
    for (char& letter : lower)
        letter = char(std::tolower(static_cast<unsigned char>(letter)));
    return lower;
}

std::vector<std::string_view> split(std::string_view text, char separator)
{
    std::vector<std::string_view> parts;
    for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
        parts.push_back(text.substr(0, end));
        text.remove_prefix(end + 1);
    }
    parts.push_back(text);
    return parts;
}

std::string_view take_until(std::string_view& text, char separator)
{
    const std::string_view part = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(part.size() + 1, text.size()));
    return part;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator)
{
    std::string joined;
    for (const std::string& part : parts) {
        if (&part != parts.data())
            joined += separator;
        joined += part;
    }
    return joined;
}

std::string printable(std::string_view text)
{
    std::string safe;
    const auto escape = [&](char byte) { safe += fmt::format("\\x{:02x}", static_cast<unsigned char>(byte)); };
    for (const char *at = text.data(), *end = at + text.size(); at != end;) {
        for (const char* invalid = utf8::find_invalid(at, end); at != invalid;) {
            const char* start = at;
            const std::uint32_t character = utf8::unchecked::next(at);
            if (character < 0x20 || (character >= 0x7f && character < 0xa0))
                std::for_each(start, at, escape);
            else
                safe.append(start, at);
        }
        if (at != end)
            escape(*at++);
    }
    return safe;
}

std::string in_quotes(std::string_view text)
{
    constexpr std::size_t longest = 80;
    return fmt::format("'{}{}'", printable(text.substr(0, longest)), text.size() > longest ? "..." : "");
}

std::uint32_t stable_hash(std::string_view text)
{
    return std::uint32_t(crc32_z(0, reinterpret_cast<const Bytef*>(text.data()), text.size()) * 0x9e3779b1U);
}

std::size_t width_of(std::string_view text)
{
    const auto starts_character = [](char byte) { return static_cast<unsigned char>(byte) >> 6 != 2; };
    return std::size_t(std::ranges::count_if(text, starts_character));
}

std::string nearest_spelling(std::string_view word, const std::vector<std::string>& candidates)
{
    const std::string lower = lowercase(word.substr(0, 100));
    return std::ranges::min(candidates, {}, [&](const std::string& other) { return edit_distance(lower, other); });
}

} // namespace pricemark
