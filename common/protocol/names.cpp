#include "common/protocol/names.h"

#include <algorithm>
#include <bitset>
#include <cstring>

#include "common/protocol/scope.h"
#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"

namespace pricemark {
namespace {

constexpr std::array host_keys = {"src", "dst", "address"};

/// Takes the first word off the line.
std::string_view take_word(std::string_view& line)
{
    const std::size_t end = std::min({line.find_first_of(" \t,;"), line.find("\u00a0"), line.size()});
    const std::string_view word = line.substr(0, end);
    line = trim(line.substr(end));
    if (line.starts_with(',') || line.starts_with(';'))
        line = trim(line.substr(1));
    return word;
}

std::string_view unquoted(std::string_view text)
{
    return text.size() > 1 && text.starts_with('"') && text.ends_with('"') ? text.substr(1, text.size() - 2) : text;
}

/// A host's line may go on with other names.
std::string_view first_name(std::string_view line)
{
    if (!line.starts_with('"'))
        return take_word(line);
    const std::size_t end = std::min(line.find("\" "), line.find("\"\t"));
    return end != std::string_view::npos && end > 0 ? line.substr(0, end + 1) : line;
}

} // namespace

struct Names::Table {
    /// IPv4 is mapped into IPv6, and its lengths with it.
    struct Key {
        std::array<std::uint32_t, 4> network;
        std::uint32_t length;

        Key(const pm_address& address, unsigned bits) : length(bits)
        {
            const pm_address mask = mask_of(PM_IPV6, bits);
            std::ranges::copy(pm_masked(address, &mask).word, network.begin());
        }
        auto operator<=>(const Key&) const = default;
    };

    static unsigned bits_of(const Prefix& prefix) { return prefix.length + (prefix.family == PM_IPV4 ? 96 : 0); }

    /// As in a hosts file, the first line for an address counts.
    void add(std::string_view line)
    {
        const std::string_view first = unquoted(take_word(line));
        const bool is_link = lowercase(first) == "link";
        const std::string_view id = is_link ? take_word(line) : "";
        const bool is_host = !is_link && first.find('/') == std::string_view::npos;
        const std::string_view name = unquoted(is_host ? first_name(line) : line);
        if (name.empty() || name.size() > max_name_bytes)
            throw UsageError("it needs a name of 1 to {} bytes", max_name_bytes);
        if (is_link) {
            links.emplace(parse_integer(unquoted(id), 0, 65535), name);
            return;
        }
        const Prefix prefix = Prefix::parse(first.substr(0, first.find('%')));
        hosts.emplace(Key(prefix.network, bits_of(prefix)), name);
        lengths.set(bits_of(prefix));
    }

    std::map<Key, std::string> hosts;
    std::bitset<129> lengths; ///< that any of those has
    std::map<std::uint16_t, std::string> links;
};

Names Names::parse(const std::string& path, std::string_view text)
{
    const auto table = std::make_shared<Table>();
    for_each_entry(path, text, [&](std::string_view line) {
        try {
            table->add(line);
        } catch (const UsageError& error) {
            throw UsageError("{}. Write '10.0.0.1 db1', '10.1.0.0/24 the office' or 'link 7 the uplink'", error.what());
        }
    });
    Names names;
    names.table_ = table;
    return names;
}

void Names::declare(Options& options)
{
    options.value("names", "FILE", "Names to show: lines as in /etc/hosts, 'PREFIX NAME' and 'link ID NAME'",
                  [this, &options](const std::string& text) {
                      const std::string path = options.file(text);
                      table_ = parse(path, read_text_file(path, max_file_bytes)).table_;
                  });
    options.value(
        "cluster", "FILE", "Name pods and nodes, and label metrics by workload, from pricemark-kube's file",
        [this, &options](const std::string& text) { cluster_ = std::make_shared<LiveDirectory>(options.place(text)); });
}

std::string Names::of_host(std::string_view address) const
{
    // A line for just this address comes first, and one for a prefix last.
    const auto directory = cluster();
    const std::optional<Resident> resident = directory ? directory->find(address) : std::nullopt;
    std::string in_cluster = resident ? printable(resident->workload) : "";
    if (!table_)
        return in_cluster;
    const Prefix prefix = Prefix::parse(address);
    const int shortest = resident ? 128 : prefix.family == PM_IPV4 ? 96 : 0;
    for (int bits = int(Table::bits_of(prefix)); bits >= shortest; bits--)
        if (table_->lengths[bits])
            if (const auto found = table_->hosts.find({prefix.network, unsigned(bits)}); found != table_->hosts.end())
                return printable(found->second);
    return in_cluster;
}

std::string Names::of_link(std::uint16_t id) const
{
    return table_ && table_->links.contains(id) ? printable(table_->links.at(id)) : "";
}

std::optional<LinkName> Names::of_link_on_path(std::uint16_t id, std::string_view src, std::string_view dst) const
{
    if (const std::string given = of_link(id); !given.empty())
        return LinkName{given, given};
    return cluster_ ? cluster()->link_on_path(id, src, dst) : std::nullopt;
}

Json Names::added_to(Json json) const
{
    if (*this)
        add_within(json);
    return json;
}

void Names::add_within(Json& json) const
{
    // Each object with the path that it is part of, if any.
    for (std::vector<std::pair<Json*, const Json*>> left = {{&json, &json}}; !left.empty();) {
        Json& each = *left.back().first;
        const Json& path = each.contains("src") ? each : *left.back().second;
        left.pop_back();
        const auto set = [&](const std::string& key, const std::string& name) {
            if (!name.empty())
                each[key] = name;
        };
        for (const std::string key : host_keys)
            if (each.contains(key) && each[key].is_string())
                set(key + "_name", of_host(each[key].get<std::string>()));
        if (each.contains("link_id") && each["link_id"].is_number())
            set("link_name",
                of_link_on_path(each["link_id"], text_at(path, "src"), text_at(path, "dst")).value_or(LinkName()).full);
        for (Json& inner : each)
            if (inner.is_structured())
                left.emplace_back(&inner, &path);
    }
}

void Names::put_in(Metrics::Labels& labels) const
{
    const Metrics::Labels given = labels;
    const auto value_of = [&](const char* key) {
        const auto found = std::ranges::find(given, key, &prometheus::ClientMetric::Label::name);
        return found != given.end() ? found->value : "";
    };
    for (std::size_t i = 0; i < given.size(); i++) {
        const auto& [key, value] = given[i];
        std::string name = value;
        if (key == "link_id" && value_of("dev").empty()) // an agent has named its own
            name = of_link_on_path(std::uint16_t(std::stoul(value)), value_of("src"), value_of("dst"))
                       .value_or(LinkName())
                       .lasting;
        else if ((key == "src" || key == "dst") && value != many_hosts)
            name = of_host(value);
        else if (key != "src" && key != "dst" && key != "link_id")
            continue;
        labels[i].value = name.empty() ? "unnamed" : name;
        labels.push_back({key == "link_id" ? "link_name" : key + "_name", labels[i].value});
    }
}

void Names::add_to(Metrics::Labels& labels) const
{
    for (std::size_t i = 0, given = table_ && !cluster_ ? labels.size() : 0; i < given; i++) {
        const auto [key, value] = labels[i];
        const bool is_link = key == "link_id";
        if (!is_link && key != "src" && key != "dst")
            continue;
        const std::string name = is_link               ? of_link(std::uint16_t(std::stoul(value)))
                                 : value == many_hosts ? ""
                                                       : of_host(value);
        labels.push_back({is_link ? "link_name" : key + "_name", name.empty() ? value : name});
    }
}

std::string with_name(const std::string& name, const std::string& address)
{
    return name.empty() ? address : fmt::format("{} ({})", name, address);
}

} // namespace pricemark
