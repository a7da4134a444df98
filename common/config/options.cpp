#include "common/config/options.h"

#include <algorithm>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

std::size_t index_of(const std::string& text, const std::vector<std::string>& names)
{
    const auto found = std::ranges::find(names, lowercase(trim(text)));
    if (found == names.end())
        throw UsageError("{} is not one of {}. The nearest is '{}'", in_quotes(text), join(names, ", "),
                         nearest_spelling(text, names));
    return std::size_t(found - names.begin());
}

bool is_true(const std::string& text)
{
    return index_of(text, {"false", "true"}) == 1;
}

} // namespace

Option& Options::add(Option::Kind kind, std::string name, std::string placeholder, std::string help, Option::Setter set)
{
    return options_.emplace_back(
        Option{kind, std::move(name), std::move(placeholder), std::move(help), std::move(set), section_, 0, {}});
}

std::string Options::file(std::string_view path) const
{
    watch_.note(files_.emplace_back(place(path)));
    return files_.back();
}

Option& Options::flag(std::string name, std::string help, bool& target)
{
    return add(Option::Kind::flag, std::move(name), "", std::move(help),
               [&target](const std::string& text) { target = is_true(text); });
}

void Options::alias(std::string name, const std::string& of_flag, bool& target)
{
    const Option::Setter turn_on = [&target](const std::string& text) { target = is_true(text) || target; };
    std::ranges::find(options_.rbegin(), options_.rend(), of_flag, &Option::name)->set = turn_on;
    add(Option::Kind::flag, std::move(name), "", "Another name of --" + of_flag, turn_on);
}

Option& Options::value(std::string name, std::string placeholder, std::string help, Option::Setter set)
{
    return add(Option::Kind::value, std::move(name), std::move(placeholder), std::move(help), std::move(set));
}

Option& Options::list(std::string name, std::string placeholder, std::string help, Option::Setter set)
{
    return add(Option::Kind::list, std::move(name), std::move(placeholder), std::move(help), std::move(set));
}

Option& Options::positional(std::string name, std::string help, Option::Setter set)
{
    return add(Option::Kind::positional, std::move(name), "", std::move(help), std::move(set));
}

Option& Options::key(std::string name, Option::Setter set)
{
    return add(Option::Kind::key, std::move(name), "", "", std::move(set));
}

Option& Options::number(std::string name, std::string help, double& target, double least, double most)
{
    return value(std::move(name), "X", std::move(help),
                 [=, &target](const std::string& text) { target = parse_number(text, least, most); });
}

Option& Options::duration(std::string name, std::string help, Seconds& target, Seconds least, Seconds most)
{
    return value(std::move(name), "TIME", std::move(help),
                 [=, &target](const std::string& text) { target = parse_duration(text, least, most); });
}

Option& Options::choice(std::string name, const std::string& help, const std::vector<std::string>& names,
                        const std::function<void(std::size_t)>& set)
{
    Option& option = value(std::move(name), "NAME", fmt::format("{}. One of: {}", help, join(names, ", ")),
                           [=](const std::string& text) { set(index_of(text, names)); });
    option.choices = names;
    return option;
}

void Options::reword(std::string_view name, std::string help)
{
    std::ranges::find(options_, name, &Option::name)->help = std::move(help);
}

void Options::drop_flag(std::string_view section, std::string_view name)
{
    for (Option& option : options_)
        if (option.section == section && option.name == name)
            option.is_only_key = true;
}

std::vector<Option> Options::flags() const
{
    std::vector<Option> flags;
    for (const Option& option : options_)
        if (option.kind != Option::Kind::key && std::ranges::count(flags, option.name, &Option::name) == 0)
            flags.push_back(option);
    return flags;
}

bool Options::any_in_config() const
{
    return std::ranges::any_of(options_, [](const Option& option) { return !option.section.empty(); });
}

void Options::apply(const Arguments& arguments) const
{
    for (const Option& option : options_) {
        const auto given = arguments.find(option.name);
        try {
            if (given != arguments.end() && !option.is_only_key)
                std::ranges::for_each(given->second, option.set);
        } catch (const UsageError& error) {
            throw UsageError("{}{}: {}", option.kind == Option::Kind::positional ? "" : "--", option.name,
                             error.what());
        }
    }
}

} // namespace pricemark
