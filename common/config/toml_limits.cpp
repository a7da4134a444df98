#include "common/config/toml_limits.h"

#include <algorithm>

#include "common/text/error.h"

namespace pricemark {
namespace {

constexpr int max_depth = 16;
constexpr int max_keys = 1000;

/// Just past the string or comment that starts here.
std::size_t end_of_text(std::string_view text, std::size_t start)
{
    const char quote = text[start];
    if (quote == '#')
        return std::min(text.find('\n', start), text.size());
    const std::string three(3, quote);
    const bool is_long = text.substr(start).starts_with(three);
    for (std::size_t i = start + (is_long ? 3 : 1); i < text.size(); i++) {
        if (text[i] == '\\' && quote == '"')
            i++;
        else if (!is_long && (text[i] == quote || text[i] == '\n'))
            return i + 1;
        else if (text.substr(i).starts_with(three)) // the string itself may end with two more
            return std::min({text.find_first_not_of(quote, i), i + 5, text.size()});
    }
    return text.size();
}

} // namespace

void check_toml_limits(const std::string& path, std::string_view text)
{
    int brackets = 0;
    int dots = 0;
    int keys = 0;
    for (std::size_t i = 0; i < text.size();) {
        const char each = text[i];
        if (each == '"' || each == '\'' || each == '#') {
            i = end_of_text(text, i);
            continue;
        }
        keys += int(each == '=' || (each == '[' && brackets == 0));
        brackets = std::max(brackets + int(each == '[' || each == '{') - int(each == ']' || each == '}'), 0);
        dots = each == '=' || each == ',' || each == '\n' ? 0 : dots + int(each == '.');
        if (brackets > max_depth || dots >= max_depth || keys > max_keys)
            throw UsageError("{}, line {}: {}. A config has only sections, with keys that are flags' names", path,
                             std::ranges::count(text.substr(0, i), '\n') + 1,
                             keys > max_keys ? fmt::format("there are more than {} keys, sections and lists", max_keys)
                                             : fmt::format("keys or lists nest more than {} deep", max_depth));
        i++;
    }
}

} // namespace pricemark
