#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "common/config/file_watch.h"
#include "common/system/fd.h"
#include "common/text/units.h"

namespace pricemark {

/// One setting, declared once for the command line, the config file, the man page and shell completion.
struct Option {
    enum class Kind { flag, value, list, positional, key }; ///< a key is for the config file alone
    /// Stores the value, or throws UsageError. A list's setter is called for each item.
    using Setter = std::function<void(const std::string&)>;

    Kind kind = Kind::value;
    std::string name;
    std::string placeholder;
    std::string help;
    Setter set;
    std::string section; ///< of the config file; empty for the command line only
    char letter = 0;
    std::vector<std::string> choices;
    bool is_repeated = false;  ///< for a positional
    std::string if_empty = {}; ///< the item that an empty list in the config stands for, if any
    bool is_required = true;   ///< for a positional
    bool is_only_key = false;  ///< though another of its name has a flag
};

/// What the command line gave, by option name.
using Arguments = std::map<std::string, std::vector<std::string>>;

/// Of a table of entries that each have a `name`.
template <typename Table>
std::vector<std::string> names_of(const Table& table)
{
    std::vector<std::string> names;
    names.reserve(table.size());
    for (const auto& entry : table)
        names.emplace_back(entry.name);
    return names;
}

/// The options of one command, bound to the members of its settings.
class Options : NonCopyable {
public:
    /// The config section of the options that are declared next.
    void section(std::string name) { section_ = std::move(name); }

    Option& flag(std::string name, std::string help, bool& target);
    /// Another name of a flag. Either turns it on.
    void alias(std::string name, const std::string& of_flag, bool& target);
    Option& value(std::string name, std::string placeholder, std::string help, Option::Setter set);
    Option& list(std::string name, std::string placeholder, std::string help, Option::Setter set);
    Option& positional(std::string name, std::string help, Option::Setter set);
    Option& key(std::string name, Option::Setter set);
    Option& number(std::string name, std::string help, double& target, double least, double most);
    Option& duration(std::string name, std::string help, Seconds& target, Seconds least, Seconds most);
    /// `set` gets the index of the name that was given.
    Option& choice(std::string name, const std::string& help, const std::vector<std::string>& names,
                   const std::function<void(std::size_t)>& set);

    /// For an enum whose values are in the order of `names`.
    template <typename Enum>
    Option& enumeration(std::string name, const std::string& help, const std::vector<std::string>& names, Enum& target)
    {
        return choice(std::move(name), help, names, [&target](std::size_t index) { target = Enum(index); });
    }

    template <typename Table, typename Entry>
    Option& entry(std::string name, const std::string& help, const Table& table, Entry& target)
    {
        return choice(std::move(name), help, names_of(table), [&](std::size_t index) { target = table[index]; });
    }

    template <typename Integer>
    Option& integer(std::string name, std::string help, Integer& target, std::int64_t least, std::int64_t most)
    {
        return value(std::move(name), "N", std::move(help),
                     [=, &target](const std::string& text) { target = Integer(parse_integer(text, least, most)); });
    }

    void reword(std::string_view name, std::string help);
    /// Leaves one of several options of the same name to the config file.
    void drop_flag(std::string_view section, std::string_view name);

    /// Sets the options that the command line names. Those of the same name share a flag.
    void apply(const Arguments& arguments) const;

    /// A relative path in a config file starts from that file's folder.
    void read_files_from(std::filesystem::path directory) { directory_ = std::move(directory); }
    [[nodiscard]] std::string place(std::string_view path) const { return directory_ / path; }
    /// The same, for a file that is about to be read.
    [[nodiscard]] std::string file(std::string_view path) const;
    /// Those that file() has given.
    [[nodiscard]] const std::vector<std::string>& files() const { return files_; }
    /// Of those, as they were then.
    [[nodiscard]] FileWatch& watch() const { return watch_; }

    [[nodiscard]] const std::vector<Option>& all() const { return options_; }
    /// Those for the command line, each name once.
    [[nodiscard]] std::vector<Option> flags() const;
    [[nodiscard]] bool any_in_config() const;

private:
    Option& add(Option::Kind kind, std::string name, std::string placeholder, std::string help, Option::Setter set);

    std::vector<Option> options_;
    std::string section_;
    std::filesystem::path directory_;
    mutable std::vector<std::string> files_;
    mutable FileWatch watch_;
};

} // namespace pricemark
