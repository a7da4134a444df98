#include "agent/settings.h"

#include <algorithm>

#include "bpf/marker/queues/maps.h"
#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"

namespace pricemark {
namespace {

bool names(const std::vector<std::string>& list, const std::string& name)
{
    return std::ranges::find(list, name) != list.end();
}

/// Whether the word, which may be a pattern itself, can mean a link of the list.
bool is_among(const std::vector<std::string>& devices, const std::string& word)
{
    return std::ranges::any_of(devices, [&](const std::string& device) {
        return fits(device, word) || fits(word, device) || is_kind(device) || (is_pattern(device) && is_pattern(word));
    });
}

template <typename Value>
void check_links(const char* option, const PerLink<Value>& setting, const std::vector<std::string>& devices)
{
    for (const auto& [link, value] : setting.values)
        if (is_kind(link))
            throw UsageError("--{} takes names and their patterns, but not {}", option, in_quotes(link));
        else if (!link.empty() && !is_among(devices, link))
            throw UsageError("--{} names {}, which is not among the links of --dev", option, in_quotes(link));
}

void check_class_rules(const AgentSettings& settings)
{
    const std::set<std::string> links = settings.links_with_own_rules();
    for (const std::string& link : links)
        if (!link.empty() && (is_pattern(link) || !is_among(settings.devices, link)))
            throw UsageError("--classify names {}, which is not among the links of --dev", in_quotes(link));
    std::size_t matches = 0;
    for (const ClassRule& rule : settings.class_rules)
        matches += rule.matches() * (rule.link.empty() ? links.size() : 1);
    if (matches > PM_MAX_CLASS_RULES)
        throw UsageError("--classify comes to {} matches, of a prefix and a DSCP each, and there is room for {}. Merge "
                         "some prefixes",
                         matches, PM_MAX_CLASS_RULES);
    for (const std::string& link : settings.devices)
        if (settings.chosen_class.of(link) && !classes_named(settings.class_rules, link).empty())
            throw UsageError("{} has both --class, which gives all packets one price, and --classify. Leave one out",
                             in_quotes(link));
}

} // namespace

void AgentSettings::declare(Options& options)
{
    options.section("agent");
    declare_interfaces(
        options, "dev",
        "The links to price, by name or by a pattern such as 'veth*': packets are marked as they leave by these",
        devices);
    options.list("to", "PREFIX", "Mark only packets to these prefixes, or 'any'. Without it, no packet is changed",
                 [this](const std::string& text) { scope.add_prefix(text); });
    options.list("dscp", "N", "Mark only packets with one of these DSCPs",
                 [this](const std::string& text) { scope.add_dscp(text); });
    declare_interfaces(options, "edge", "Links out of the domain: ECT(0) is put back on packets in scope", edges);
    declare_interfaces(options, "ingress", "With --hook xdp: the interfaces that packets arrive by", ingress);
    options.flag("origin", "This is the first marker of every path: packets start unmarked here", origin);
    options.entry("law", "How a queue becomes a price (default delay)", laws, law);
    options.list("price", "[IF=]Q", "A fixed price from 0 to 1, in place of the law", [this](const std::string& text) {
        price.add(text, [](const std::string& value) { return parse_number(value, 0, 1); });
    });
    options.list("rate", "[IF=]RATE", "How fast the queue drains (default: the shaper's rate, or as measured)",
                 [this](const std::string& text) { rate.add(text, parse_rate); });
    options.list("class", "[IF=]ID", "Give every packet the price of this class, such as 1:10",
                 [this](const std::string& text) { chosen_class.add(text, parse_class_id); });
    options.list("classify", "RULE",
                 "For laws other than delay: the packets of a class, as in '[IF=]1:10 to 10.0.0.0/24 dscp 46'",
                 [this](const std::string& text) { class_rules.push_back(ClassRule::parse(text)); });
    options.list("link-id", "[IF=]N", "The id by which marks name a link, from 0 to 65535 (default: a hash)",
                 [this](const std::string& text) {
                     link_id.add(
                         text, [](const std::string& value) { return std::uint16_t(parse_integer(value, 0, 65535)); });
                 });
    options.value("node", "NAME",
                  "With --cluster: this node's name, which gives its links their ids (default: the host's)",
                  [this](const std::string& name) { node = name; });
    options.choice("timing", "Whether to time packets on links with several queues (default auto)", {"auto", "off"},
                   [this](std::size_t index) { times_packets = index == 0; });
    options.enumeration("fillers", "Whether to find who fills each queue (default auto: on, unless the hook is xdp)",
                        {"auto", "on", "off"}, fillers);
    options.integer("max-classes", "How many of each link's worst classes are exported (default 20)", max_classes, 0,
                    1000);
    options.duration("interval", "How often the queues are read (default 5ms)", interval, 500us, 1s);
    options.number("target", "The share of capacity that virtual-queue, rem and steering aim for (default 0.95)",
                   law_settings.target, 0.01, 1);
    options.number("backlog-weight", "For rem: one second of backlog counts as this many times capacity (default 10)",
                   law_settings.backlog_weight, 0, 1e4);
    options.duration("smoothing", "The time constant of utilisation and loss (default 100ms)", law_settings.smoothing,
                     1ms, 60s);
    daemon.declare(options);
    shared.declare(options);
}

void AgentSettings::finish()
{
    shared.finish();
    law_settings.full_scale = Seconds(shared.full_scale.value);
    law_settings.sums = shared.scheme.rule != PM_RULE_DMTM;
    if (devices.empty() && edges.empty())
        throw UsageError("the agent needs a link to price. Name it with --dev");
    if (scope.prefixes.empty() && (!edges.empty() || scope.dscps != 0 || origin))
        throw UsageError("with --edge, --dscp or --origin, the agent needs --to. Its marks turn ECT(0) into ECT(1), "
                         "which L4S queues and QUIC read "
                         "differently, so it marks only traffic to networks that you name. Give your own, as in "
                         "--to 10.0.0.0/8, or --to any if all traffic stays inside them");
    if (daemon.hook == Hook::xdp && ingress.empty())
        throw UsageError("--hook xdp needs --ingress: XDP runs where packets arrive, not on the link they leave by");
    if (daemon.hook == Hook::tc && !ingress.empty())
        throw UsageError("--ingress has no effect at TC. Add --hook xdp, or leave it out");
    for (const std::string& edge : edges)
        if (names(devices, edge))
            throw UsageError("{} is in both --dev and --edge. An edge takes marks off, so its price could not be "
                             "seen; name it in one of them",
                             in_quotes(edge));
    const auto follows_law = [this](const std::string& link) { return !price.of(link); };
    if (law.unit == LawUnit::seconds && !shared.full_scale.is_time && std::ranges::any_of(devices, follows_law))
        throw UsageError("--law {} gives a time, but --full-scale is a ratio. Give a time, such as 100ms", law.name);
    if (!node.empty() && !shared.names.has_cluster())
        throw UsageError("--node has no effect outside a cluster. Add --cluster, or leave it out");
    if (node.empty() && shared.names.has_cluster())
        node = lowercase(trim(read_text_file("/proc/sys/kernel/hostname", 256))); // as kubelet has it
    check_links("price", price, devices);
    check_links("rate", rate, devices);
    check_links("class", chosen_class, devices);
    check_links("link-id", link_id, devices);
    check_class_rules(*this);
    if (signals().any() && law.unit != LawUnit::seconds)
        throw UsageError("--law {} gives no time, so it cannot be the delay's law, and needs plain marks. Give every "
                         "host --full-scale 100% --signals none; or leave the law out, since signals have their own",
                         law.name);
    for (const auto& [link, id] : link_id.values)
        if (is_pattern(link) || (link.empty() && std::ranges::any_of(devices, is_pattern)))
            throw UsageError("--link-id would give {} to every link of a pattern. Give each its own, as IF=N", id);
    std::map<std::uint16_t, std::string> owners;
    for (const std::string& link : devices)
        if (const auto id = link_id.of(link); id && owners.emplace(*id, link).first->second != link)
            throw UsageError("--link-id gives {} to both {} and {}. Give each its own, as IF=N", *id,
                             in_quotes(owners[*id]), in_quotes(link));
}

SignalSet AgentSettings::signals() const
{
    return scope.prefixes.empty() && !shared.signals.is_chosen() ? SignalSet() : shared.signals;
}

LinkChoice AgentSettings::outgoing() const
{
    LinkChoice choice = daemon.choice_of(devices);
    choice.words.insert(choice.words.end(), edges.begin(), edges.end());
    return choice;
}

bool AgentSettings::is_edge(const std::string& name, const Interfaces& interfaces) const
{
    const Interface* interface = interface_named(interfaces, name);
    return names(edges, name) ||
           (!names(devices, name) && interface != nullptr && daemon.choice_of(edges).takes(*interface));
}

bool AgentSettings::is_in_unit_of_scale() const
{
    return law.unit != LawUnit::price && (law.unit == LawUnit::seconds) == shared.full_scale.is_time;
}

std::set<std::string> AgentSettings::links_with_own_rules() const
{
    std::set<std::string> links = {""};
    for (const ClassRule& rule : class_rules)
        links.insert(rule.link);
    return links;
}

} // namespace pricemark
