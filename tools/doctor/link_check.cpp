#include "tools/doctor/link_check.h"

#include <algorithm>

#include <fmt/core.h>

#include "agent/doubts/flowtables.h"
#include "agent/method.h"
#include "agent/routes/route_facts.h"
#include "common/http/http_client.h"
#include "common/text/error.h"
#include "common/text/json.h"

namespace pricemark {
namespace {

using enum Finding::Level;

Finding describe(const AgentSettings& settings, const std::string& link, const Layout& layout, Method method)
{
    const std::size_t classes = layout.classes.size();
    const std::string has = classes > 1 ? fmt::format("has {} with {} classes", layout.kind, classes)
                                        : fmt::format("has a {} queue", layout.kind);
    if (method == Method::timing)
        return {ok, link, has + "; each packet gets the delay that its flow's timed packets have had", ""};
    if (method == Method::each_class && !classes_named(settings.class_rules, link).empty())
        return {ok, link, has + "; each is priced from its statistics, for the packets that --classify gives it", ""};
    if (method == Method::each_class)
        return {warning, link,
                has + "; a packet gets its class's price if skb->priority names that, and else the whole link's",
                "if filters choose the classes, say the same with --classify"};

    const std::string what =
        method == Method::one_class ? "class " + format_class_id(layout.queues[0].id) : std::string("it");
    const RateLimits& limits = layout.queues[0].limits;
    if (!settings.rate.of(link) && !limits.is_shaped())
        return {warning, link, has + " with no shaper, so its rate is unknown until it has been busy",
                "give the rate with --rate"};
    return {ok, link,
            fmt::format("{} that drains at {}; {} is priced from its statistics", has,
                        to_string(settings.rate.of(link).value_or(limits.most)), what),
            ""};
}

std::multimap<std::string, Trouble> ask_agent(const Endpoint& address)
{
    std::multimap<std::string, Trouble> doubts;
    try {
        const Json status = Json::parse(http_get(address, "/status"));
        for (const Json& link : status.at("links"))
            for (const Trouble& each : troubles_in(link, "doubts"))
                doubts.emplace(link.at("dev"), each);
    } catch (const Error&) {
        return {};
    } catch (const Json::exception&) {
        return {};
    }
    return doubts;
}

} // namespace

LinkCheck::LinkCheck(const AgentSettings& settings, const Interfaces& interfaces, std::string untimed)
    : settings_(&settings), untimed_(std::move(untimed)), past_flowtables_(find_links_past_flowtables(interfaces)),
      of_agent_(ask_agent(settings.daemon.listen))
{
    if (settings.daemon.hook != Hook::xdp)
        return;
    Netlink netlink;
    RouteFacts facts;
    const NextHops next_hops = list_next_hops(netlink);
    list_rules_and_routes(netlink, [&](const nlmsghdr& message) { facts.note(message, next_hops); });
    hidden_from_xdp_ =
        facts.hidden_links(interfaces, settings.daemon.choice_of(settings.ingress).names_among(interfaces));
    of_routes_ = facts.doubt();
}

std::vector<Finding> LinkCheck::operator()(const Interface& link)
{
    static_cast<void>(link.has_ethernet_header());
    if (const auto found = hidden_from_xdp_.find(link.index); found != hidden_from_xdp_.end())
        return {{problem, link.name, found->second, "use --hook tc"}};
    reader_.survey({link.index});
    const Layout layout = lay_out(reader_.of(link.index), settings_->chosen_class.of(link.name),
                                  classes_named(settings_->class_rules, link.name));
    const bool is_timed = wants_timing(*settings_, link.name, layout) && untimed_.empty();
    const Method method = choose_method(*settings_, link.name, layout, is_timed);
    std::vector<Trouble> doubts = find_doubts(*settings_, link, layout, untimed_);
    if (const auto offloaded = std::ranges::find(doubts, "offloaded", &Trouble::cause); offloaded != doubts.end())
        return {{problem, link.name, offloaded->text, offloaded->remedy}};
    if (layout.queues.empty() && settings_->devices.empty())
        return {{ok, link.name, "has no queue for an agent to price; a receiver or a sender needs none", ""}};
    if (method != Method::fixed && layout.queues.empty())
        return {{problem, link.name, layout.problem.text, layout.problem.remedy}};

    std::vector<Finding> findings = {method == Method::fixed ? Finding{ok, link.name, "has a fixed price", ""}
                                                             : describe(*settings_, link.name, layout, method)};
    if (of_routes_)
        doubts.push_back(*of_routes_);
    if (past_flowtables_.contains(link.index))
        doubts.push_back(past_flowtables_.at(link.index));
    for (auto [each, end] = of_agent_.equal_range(link.name); each != end; ++each)
        if (std::ranges::find(doubts, each->second.cause, &Trouble::cause) == doubts.end())
            doubts.push_back(each->second);
    for (const Trouble& doubt : doubts)
        findings.push_back(
            {doubt.gravity == Gravity::harmful ? problem : warning, link.name, doubt.text, doubt.remedy});
    return findings;
}

} // namespace pricemark
