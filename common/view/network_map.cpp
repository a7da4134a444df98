#include "common/view/network_map.h"

#include <set>

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/text/address.h"
#include "common/text/error.h"

namespace pricemark {
namespace {

/// Empty if it is none, or a single address.
std::string subnet_of(const Json& interface)
{
    try {
        const pm_address address = parse_address(text_at(interface, "address"));
        const double length = number_at(interface, "length").value_or(0);
        if (length < 1 || length >= (family_of(address) == PM_IPV4 ? 32 : 128))
            return "";
        const pm_address mask = mask_of(family_of(address), unsigned(length));
        return fmt::format("{}/{}", to_string(pm_masked(address, &mask)), length);
    } catch (const UsageError&) {
        return "";
    }
}

/// A direction of an edge: whose it is, its series, and its wait if that is known.
Json way_of(const std::string& at, const std::string& series, std::optional<double> wait)
{
    return {{"at", at}, {"of", series}, {"seconds", or_null(wait)}};
}

class NetworkMap {
public:
    /// A host is down only if all its daemons are.
    void add_node(const std::string& name, const std::string& label, const std::string& kind)
    {
        Json& node = nodes_[name];
        if (node.is_null() || kind == "host")
            node = {{"id", name}, {"label", label}, {"kind", kind}};
    }

    /// There is one edge between two nodes, with each way once.
    void add_edge(const std::string& from, const std::string& to, const char* kind, const Json& way)
    {
        Json& edge = edges_[std::minmax(from, to)];
        if (edge.is_null())
            edge = {{"from", from}, {"to", to}, {"kind", kind}, {"ways", Json::array()}};
        if (Json& ways = edge["ways"];
            !way.is_null() && ways.size() < 4 && std::count(ways.begin(), ways.end(), way) == 0)
            ways.push_back(way);
    }

    [[nodiscard]] Json json() const
    {
        Json map = {{"nodes", Json::array()}, {"edges", Json::array()}};
        for (const auto& [name, node] : nodes_)
            map["nodes"].push_back(node);
        for (const auto& [ends, edge] : edges_)
            map["edges"].push_back(edge);
        return map;
    }

private:
    std::map<std::string, Json> nodes_;
    std::map<std::pair<std::string, std::string>, Json> edges_;
};

using Subnets = std::map<std::string, std::map<std::string, Json>>; // each host's way into each

void add_subnets(const Subnets& subnets, NetworkMap& map)
{
    std::set<std::vector<std::string>> drawn; // IPv4 and IPv6 on one wire
    for (const auto& [subnet, members] : subnets) {
        std::vector<std::string> names;
        for (const auto& [host, way] : members)
            names.push_back(host);
        const bool has_queue = number_at(members.begin()->second, "seconds").has_value();
        if (names.size() == 1 ? !has_queue || subnet.find(':') != std::string::npos : !drawn.insert(names).second)
            continue;
        if (names.size() != 2)
            map.add_node("/" + subnet, subnet, "network");
        for (const auto& [host, way] : members)
            map.add_edge(host, names.size() != 2 ? "/" + subnet : names[host == names[0] ? 1 : 0], "link", way);
    }
}

} // namespace

Json map_of(const DaemonReports& reports, const std::vector<std::string>& hosts, const Json& view)
{
    NetworkMap map;
    Subnets subnets;
    const Json no_links = Json::array();
    std::map<std::string, std::string> by_place;
    for (std::size_t daemon = 0; daemon < reports.size(); daemon++) {
        const DaemonReport& report = *reports[daemon];
        by_place[report.at] = hosts[daemon];
        map.add_node(hosts[daemon], hosts[daemon], report.status.is_null() ? "unheard" : "host");
        if (report.identity().is_null())
            continue;
        const Json& links = report.status.is_null() ? no_links : report.status.at("links");
        for (const Json& interface : report.identity().at("interfaces")) {
            const std::string subnet = subnet_of(interface);
            if (subnet.empty())
                continue;
            Json& way = subnets[subnet][hosts[daemon]];
            for (const Json& link : links)
                if (link.value("dev", Json()) == interface.value("dev", Json()))
                    way = way_of(report.at, text_at(link, "dev"), number_at(link, "delay_seconds"));
        }
    }
    add_subnets(subnets, map);
    for (const Json& line : view.at("lines")) {
        const std::string& host = by_place[line.at("at")];
        const std::string device = text_at(line, "dev");
        const std::string provider = fmt::format("/{} {}", host, device);
        map.add_node(provider, line.value("is_down", false) ? "provider (down)" : "provider", "provider");
        for (const auto& [side, name] :
             {std::pair(&line.at("up"), " up"), {&line.at("down"), " down"}, {&line, " line"}})
            map.add_edge(host, provider, "line",
                         way_of(line.at("at"), device + name,
                                is_known(*side) ? number_at(side->at("wait"), "seconds") : std::nullopt));
    }
    for (const Json& path : view.at("paths"))
        if (const auto [src, dst] = std::pair(text_at(path, "src_name"), text_at(path, "dst_name"));
            path.contains("peer") && src != dst && std::ranges::count(hosts, src) > 0 &&
            std::ranges::count(hosts, dst) > 0)
            map.add_edge(
                src, dst, "peer",
                way_of(path.at("at"),
                       fmt::format("{} {} {}", text_at(path, "src"), text_at(path, "dst"), text_at(path, "peer")),
                       is_known(path) ? number_at(path.at("wait"), "seconds") : std::nullopt));
    return map.json();
}

} // namespace pricemark
