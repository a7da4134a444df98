#include "agent/fillers/onlooker.h"

#include <algorithm>

namespace pricemark {

void Onlooker::take_drawn(const PricedLink& link, Seen& seen, const Scope& scope, Seconds time)
{
    clear_and_trim(packets_);
    if (!link.is_drawn_on())
        return;
    const Interface& interface = link.interface().value();
    for (const pm_drawn& drawn : draws_.of(std::uint32_t(interface.index))) {
        Drawn packet = {{drawn.src, drawn.dst, drawn.id}, double(drawn.bytes)};
        inside_.reveal(packet.origin, drawn.is_forwarded != 0 && interface.kind != "ifb", time);
        if (!same(drawn.dst, packet.origin.dst) && !scope.contains(drawn.dst) && scope.contains(packet.origin.dst)) {
            seen.hiding_address = drawn.dst;
            seen.hidden_at = time;
        }
        for (const std::uint32_t id : {drawn.class_by_rules, drawn.priority}) // the last counts, as for the qdisc
            if (link.has_leaf(id))
                packet.class_id = id;
        if (drawn.wait != PM_NEVER && link.is_timed())
            packet.wait = drawn.wait * 1us;
        packets_.push_back(packet);
    }
}

std::optional<pm_address> Onlooker::hiding_address(const std::string& name, Seconds since) const
{
    const auto seen = seen_.find(name);
    return seen != seen_.end() && seen->second.hidden_at > since ? std::optional(seen->second.hiding_address)
                                                                 : std::nullopt;
}

void Onlooker::renew(const PricedLink& link, Seen& seen, const AgentSettings& settings)
{
    LinkUse use;
    if (link.reading().backlog_bytes && seen.seconds.value > 0)
        use.sent = BitRate::of(seen.sent_bytes.value, Seconds(seen.seconds.value));
    if (link.is_drawn_on()) {
        use.users = seen.fillers.users();
        use.fillers = seen.fillers.now();
        for (const ClassReading& each : link.reading().worst_classes)
            if (auto fillers = seen.fillers.of_class(each.queue.id))
                use.of_classes[each.queue.id] = std::move(*fillers);
    }
    seen.use = std::make_shared<LinkUse>(std::move(use));
    if (!std::exchange(seen.has_news, false))
        return;
    Json details = {{"dev", seen.key}, {"fillers", json_of(seen.fillers.of_event())}};
    if (settings.shared.signals.any())
        details["link_id"] = link.reading().id;
    if (const auto cluster = settings.shared.names.cluster())
        details["link_name"] = cluster->link_of(settings.node, link.reading().owner, link.reading().id).full;
    past_->describe(seen.key, settings.shared.names.added_to(std::move(details)));
}

void Onlooker::follow_link(const PricedLink& link, Seen& seen, const AgentSettings& settings, Seconds time,
                           Seconds span)
{
    const Waits& waits = link.waits();
    Moment moment = {time, span, waits.longest, {}, waits.drops};
    moment.subject = Subject::link;
    moment.bytes = waits.sent_bytes;
    moment.packets = waits.sent_packets + waits.drops;
    moment.is_queued = waits.longest >= settings.daemon.event_delay || (waits.longest && waits.drops > 0);
    if (link.reading().method == Method::fixed && link.reading().price && settings.shared.full_scale.is_time)
        moment.delay = Seconds(link.reading().quantity);
    moment.peak = std::max(moment.delay, waits.longest).value_or(0s);
    const Events::Phase phase = past_->add(seen.key, moment);
    if (phase == Events::Phase::begins)
        seen.fillers.begin_event();

    take_drawn(link, seen, settings.scope, time);
    const bool met_a_queue = std::exchange(seen.was_queued, moment.is_queued) || moment.is_queued;
    seen.fillers.add(packets_, waits, met_a_queue, time);
    seen.has_news = seen.has_news || met_a_queue;
    seen.sent_bytes.add(waits.sent_bytes, span, 1s);
    seen.seconds.add(span.count(), span, 1s);
    if (phase == Events::Phase::begins || time - seen.renewed_at >= 500ms) {
        seen.renewed_at = time;
        renew(link, seen, settings);
    }
}

void Onlooker::follow(const std::list<PricedLink>& links, const AgentSettings& settings, Seconds time)
{
    drawn_on_.clear();
    for (const PricedLink& link : links)
        if (link.is_drawn_on())
            drawn_on_.push_back(std::uint32_t(link.interface().value().index));
    draws_.choose(drawn_on_);

    const Seconds span = time - std::exchange(followed_at_, time);
    for (const PricedLink& link : links) {
        Seen& seen = seen_[link.name()];
        if (seen.key.empty())
            seen.key = printable(link.name());
        seen.followed_at = time;
        follow_link(link, seen, settings, time, span);
    }
    if (seen_.size() > links.size())
        std::erase_if(seen_, [&](const auto& each) { return each.second.followed_at != time; });
}

} // namespace pricemark
