#include "agent/method.h"

#include <algorithm>

#include <fmt/core.h>

namespace pricemark {
namespace {

bool has_several_classes(const Layout& layout)
{
    return !layout.is_one_fifo && !layout.classes.empty();
}

bool has_rules(const AgentSettings& settings, const std::string& link)
{
    return std::ranges::any_of(settings.class_rules, [&](const ClassRule& rule) { return rule.is_for(link); });
}

std::optional<Trouble> find_missing_class(const AgentSettings& settings, const std::string& link, const Layout& layout)
{
    std::set<std::uint32_t> missing = classes_named(settings.class_rules, link);
    for (const Queue& each : layout.classes)
        missing.erase(each.id);
    if (missing.empty())
        return std::nullopt;
    return Trouble{"missing_class",
                   fmt::format("has no class {}{}, which --classify names", format_class_id(*missing.begin()),
                               missing.size() > 1 ? fmt::format(" and {} more", missing.size() - 1) : ""),
                   "`tc class show dev IF` lists its classes"};
}

} // namespace

bool wants_timing(const AgentSettings& settings, const std::string& link, const Layout& layout)
{
    if (layout.queues.empty() || settings.price.of(link) || settings.chosen_class.of(link))
        return false;
    if (settings.law.is_delay() && (!layout.is_one_fifo || layout.holds_packets()))
        return true;
    // A timed packet also shows the skb->priority that a later TC program gave it.
    return has_several_classes(layout) && !has_rules(settings, link);
}

Method choose_method(const AgentSettings& settings, const std::string& link, const Layout& layout, bool is_timed)
{
    if (settings.price.of(link))
        return Method::fixed;
    if (settings.chosen_class.of(link))
        return Method::one_class;
    if (is_timed && settings.law.is_delay())
        return Method::timing;
    return has_several_classes(layout) ? Method::each_class : Method::whole_link;
}

bool prices_classes(const AgentSettings& settings, const std::string& link, const Layout& layout, Method method)
{
    return method == Method::each_class ||
           (settings.signals().has_others() && has_several_classes(layout) && !settings.chosen_class.of(link));
}

std::vector<Trouble> find_doubts(const AgentSettings& settings, const Interface& link, const Layout& layout,
                                 const std::string& untimed)
{
    std::vector<Trouble> doubts;
    if (!layout.l4s_kind.empty())
        doubts.push_back(
            {"l4s", fmt::format("has an L4S queue ({}), which takes marked packets for its own", layout.l4s_kind),
             layout.l4s_kind == "fq_codel" ? "Keep this link out of the domain, or remove ce_threshold_selector"
                                           : "Keep this link out of the domain",
             Gravity::harmful});
    if (!layout.offloaded_kind.empty() && !settings.price.of(link.name))
        doubts.push_back({"offloaded",
                          fmt::format("has no price, since its {} is offloaded, and its packets wait in the hardware",
                                      layout.offloaded_kind),
                          "Shape without `offload`, or let a receiver measure the path"});
    const pm_wire wire = settings.shared.wire();
    if (link.kind == "ifb" && pm_uses_position(&wire))
        doubts.push_back(
            {"same_ttl",
             fmt::format("is an ifb, which lowers no TTL, so under {} it overwrites some marks of the link "
                         "before it",
                         settings.shared.scheme.name),
             "Use --scheme dmtm or rem"});

    const bool is_wanted = wants_timing(settings, link.name, layout);
    const Method method = choose_method(settings, link.name, layout, is_wanted && untimed.empty());
    const bool rules_suffice = has_rules(settings, link.name) && layout.leaves_are_fifos;
    if (is_wanted && !untimed.empty() && settings.law.is_delay() && !layout.is_one_fifo && !rules_suffice)
        doubts.push_back(
            {"untimed",
             fmt::format("has several queues, and a packet may get another delay than its own, since {}", untimed),
             layout.classes.empty() ? "Allow timing, or use one FIFO"
                                    : "Allow timing, or say which packets each class has with --classify"});
    if (method == Method::timing && !layout.delay_lines.can_be_told)
        doubts.push_back({"netem",
                          "has netems whose delays cannot be told from their queues, so its prices may be wrong",
                          "Give netem no `rate` and no child, and shape with an htb class above it"});
    if (prices_classes(settings, link.name, layout, method))
        if (auto missing = find_missing_class(settings, link.name, layout))
            doubts.push_back(std::move(*missing));
    return doubts;
}

} // namespace pricemark
