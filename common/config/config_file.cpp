#include "common/config/config_file.h"

#include <algorithm>

#include <toml++/toml.h>

#include "common/config/toml_limits.h"
#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"

namespace pricemark {
namespace {

constexpr std::int64_t format_version = 1;
constexpr std::size_t max_file_bytes = 1U << 20;

std::string normal_key(std::string_view key)
{
    std::string normal = lowercase(trim(key));
    std::ranges::replace(normal, '_', '-');
    return normal;
}

/// Values go through the same parsers as flags, so each becomes text again.
std::string text_of(const toml::node& node)
{
    if (const auto* text = node.as_string())
        return std::string(trim(text->get()));
    if (const auto* flag = node.as_boolean())
        return flag->get() ? "true" : "false";
    if (const auto* integer = node.as_integer())
        return std::to_string(integer->get());
    if (const auto* number = node.as_floating_point())
        return fmt::format("{}", number->get());
    throw UsageError("a value must be text in quotes, a number, true, false, or a list of those");
}

std::vector<std::string> values_of(const toml::node& node)
{
    std::vector<std::string> values;
    if (const auto* array = node.as_array())
        std::ranges::transform(*array, std::back_inserter(values), text_of);
    else
        values.push_back(text_of(node));
    return values;
}

toml::table parse_toml(const std::string& path, std::string_view text)
{
    check_toml_limits(path, text);
    try {
        return toml::parse(text);
    } catch (const toml::parse_error& error) {
        const auto lines = split(text, '\n');
        const std::size_t line = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
        throw UsageError("{}, line {}: {} is not TOML ({}). Write key = \"text\" with straight quotes, and start "
                         "comments with #",
                         path, line, in_quotes(trim(lines[line - 1])), error.description());
    }
}

} // namespace

ConfigFile ConfigFile::read(const std::string& path)
{
    return parse(path, read_text_file(path, max_file_bytes));
}

ConfigFile ConfigFile::parse(const std::string& path, std::string_view text)
{
    ConfigFile file;
    file.path_ = path;
    const auto add = [&](const std::string& section, std::string_view key, const toml::node& node) {
        Entry entry{section, normal_key(key), {}, node.source().begin.line};
        const auto is_twin = [&](const Entry& other) { return other.section == section && other.key == entry.key; };
        try {
            entry.values = values_of(node);
            if (std::ranges::any_of(file.entries_, is_twin))
                throw UsageError("it is set twice");
            if (!section.empty() || entry.key != "version")
                file.entries_.push_back(entry);
            else if (entry.values != std::vector{std::to_string(format_version)})
                throw UsageError("this pricemark reads version {}. A later file needs a later pricemark",
                                 format_version);
        } catch (const UsageError& error) {
            throw UsageError("{}, line {}: {}: {}", path, entry.line, entry.key, error.what());
        }
    };
    for (const auto& [name, node] : parse_toml(path, text)) {
        if (const auto* section = node.as_table())
            for (const auto& [key, value] : *section)
                add(normal_key(name), key, value);
        else
            add("", name, node);
    }
    std::ranges::sort(file.entries_, {}, &Entry::line);
    return file;
}

void ConfigFile::check_keys(const std::vector<Option>& known) const
{
    std::vector<std::string> keys;
    for (const Option& option : known)
        if (!option.section.empty())
            keys.push_back(option.name);
    for (const Entry& entry : entries_) {
        const std::string key = nearest_spelling(entry.key, keys);
        std::vector<std::string> homes;
        for (const Option& option : known)
            if (option.name == key && !option.section.empty())
                homes.push_back(option.section);
        const std::string home = nearest_spelling(entry.section, homes);
        if (key != entry.key || home != entry.section)
            throw UsageError("{}, line {}: there is no key {} {}. The nearest is '{}' in [{}]", path_, entry.line,
                             in_quotes(entry.key),
                             entry.section.empty() ? "outside a section" : "in [" + entry.section + "]", key, home);
    }
}

bool ConfigFile::has_keys_in(std::string_view section) const
{
    return std::ranges::find(entries_, section, &Entry::section) != entries_.end();
}

void ConfigFile::apply(Options& options, const Arguments& overriding) const
{
    options.read_files_from(std::filesystem::path(path_).parent_path());
    for (const Entry& entry : entries_) {
        try {
            for (const Option& option : options.all()) {
                if (option.name != entry.key || option.section != entry.section ||
                    (overriding.contains(entry.key) && !option.is_only_key))
                    continue;
                if (option.kind != Option::Kind::list && entry.values.size() != 1)
                    throw UsageError("it takes one value, not a list");
                std::ranges::for_each(entry.values, option.set);
                if (entry.values.empty() && !option.if_empty.empty())
                    option.set(option.if_empty);
            }
        } catch (const UsageError& error) {
            throw UsageError("{}, line {}: {}: {}", path_, entry.line, entry.key, error.what());
        }
    }
    options.read_files_from({});
}

} // namespace pricemark
