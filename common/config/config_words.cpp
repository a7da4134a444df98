#include "common/config/config_words.h"

#include <algorithm>

#include <fmt/core.h>

namespace pricemark {
namespace {

/// The value that the text starts with, after a space; or nothing if the sentence just goes on.
std::string_view value_after(std::string_view text, const Option& option)
{
    if (!text.starts_with(' ') || option.kind == Option::Kind::flag)
        return {};
    std::string_view word = text.substr(1, text.find_first_of(" ,;`", 1) - 1);
    while (word.ends_with('.') || word.ends_with(':'))
        word.remove_suffix(1);
    const bool is_value = word.find_first_of("0123456789") != std::string_view::npos || word == "any" ||
                          word == "linear" || std::ranges::find(option.choices, word) != option.choices.end();
    return is_value && !word.starts_with('\'') ? word : "";
}

} // namespace

std::string in_config_words(std::string_view message, const std::vector<Option>& options, const Arguments& typed)
{
    std::string said;
    for (std::size_t at = 0; (at = message.find("--")) != std::string_view::npos;) {
        const std::string name(
            message.substr(at + 2, message.find_first_not_of("abcdefghijklmnopqrstuvwxyz46-", at) - at - 2));
        const auto option = std::ranges::find(options, name, &Option::name);
        said += message.substr(0, at);
        message.remove_prefix(at + 2 + name.size());
        if (option == options.end() || option->section.empty() || typed.contains(name) ||
            !(said.empty() || said.ends_with(' ')) || std::ranges::count(said, '`') % 2 == 1) { // as in a command
            said += "--" + name;
        } else if (const std::string_view value = value_after(message, *option); !value.empty()) {
            said += fmt::format("`{} = \"{}\"`", name, value);
            message.remove_prefix(1 + value.size());
        } else {
            said += option->kind == Option::Kind::flag ? fmt::format("`{} = true`", name)
                                                       : fmt::format("`{}` in [{}]", name, option->section);
        }
    }
    return said.append(message);
}

} // namespace pricemark
