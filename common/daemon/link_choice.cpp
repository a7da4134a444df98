#include "common/daemon/link_choice.h"

#include <fnmatch.h>

#include <algorithm>
#include <set>

#include "common/text/error.h"

namespace pricemark {

bool is_kind(const std::string& word)
{
    return word.starts_with("kind:");
}

bool is_pattern(const std::string& word)
{
    return is_kind(word) || word.find_first_of("*?[") != std::string::npos;
}

bool fits(const std::string& word, const std::string& name)
{
    return word == name || (is_pattern(word) && fnmatch(word.c_str(), name.c_str(), FNM_EXTMATCH) == 0);
}

bool fits(const std::string& word, const Interface& interface)
{
    if (is_kind(word)) {
        const auto is = [&](const char* kind) { return fnmatch(&word[word.find(':') + 1], kind, FNM_EXTMATCH) == 0; };
        return is(interface.kind.empty() ? "hardware" : interface.kind.c_str()) || (interface.is_guests && is("guest"));
    }
    return fits(word, interface.name) ||
           std::ranges::any_of(interface.altnames, [&](const std::string& name) { return fits(word, name); });
}

bool LinkChoice::takes(const Interface& interface) const
{
    const auto is_for_it = [&](const std::string& word) { return fits(word, interface); };
    return interface.name != "lo" && std::ranges::none_of(exceptions, is_for_it) &&
           std::ranges::any_of(words, [&](const std::string& word) { return is_pattern(word) && is_for_it(word); });
}

std::vector<std::string> LinkChoice::names_among(const Interfaces& interfaces) const
{
    std::vector<std::string> names;
    std::set<int> taken;
    for (const std::string& word : words) {
        const Interface* interface = interface_named(interfaces, word);
        if (!is_pattern(word) && (interface == nullptr || taken.insert(interface->index).second))
            names.push_back(word);
    }
    for (const auto& [name, interface] : interfaces)
        if (!taken.contains(interface.index) && takes(interface))
            names.push_back(name);
    return names;
}

Taken LinkChoice::how_taken(const std::string& name, const Interface& interface) const
{
    const auto singles_it_out = [&](const std::string& word) { return word != "*" && fits(word, interface); };
    return std::ranges::count(words, name) > 0          ? Taken::by_name
           : std::ranges::any_of(words, singles_it_out) ? Taken::by_pattern
                                                        : Taken::with_all;
}

std::vector<std::string> LinkChoice::awaited(const Interfaces& interfaces) const
{
    std::vector<std::string> missing = words;
    std::erase_if(missing, [&](const std::string& word) {
        if (!is_pattern(word))
            return interface_named(interfaces, word) != nullptr;
        return std::ranges::any_of(interfaces,
                                   [&](const auto& each) { return fits(word, each.second) && takes(each.second); });
    });
    return missing;
}

void LinkChoice::check_any_exists(const Interfaces& interfaces) const
{
    if (!words.empty() && std::ranges::none_of(words, is_pattern) && awaited(interfaces).size() == words.size())
        throw Error("{}. If it comes later, add --wait", describe_missing(interfaces, words[0]));
}

} // namespace pricemark
