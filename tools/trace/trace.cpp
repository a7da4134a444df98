// Traces one flow; asks the others at its last hop, to learn whether they have other prices; and traces one flow for
// each of those. Where that hop limits its answers, it gives the first flow's result at once, and asks only a few more.
#include "tools/trace/trace.h"

#include "common/text/screen.h"
#include "tools/trace/tracer.h"

namespace pricemark {
namespace {

/// If half of the flows take a worse route, the first 7 all miss it once in 128 times.
constexpr std::size_t flows_if_limited = 7;

class Survey {
public:
    explicit Survey(const TraceSettings& settings)
        : settings_(settings), prober_(settings), listener_(prober_),
          live_(Screen::is_terminal() && !settings.target.json)
    {}

    void run()
    {
        routes_ = compare_flows(follow(0));
        for (RouteSearch::Found& route : routes_) {
            const std::vector<Hop>& hops = follow(route.leader).hops();
            const auto last =
                std::find_if(hops.rbegin(), hops.rend(), [](const Hop& hop) { return hop.answered > hop.not_ect; });
            if (last != hops.rend())
                route.result = if_believed(route.result, last->signals);
        }
        if (live_)
            screen_.draw("");
    }

    [[nodiscard]] bool was_answered() const
    {
        return std::ranges::any_of(tracers_.at(0).hops(), [](const Hop& hop) { return hop.answered > 0; });
    }

    [[nodiscard]] std::string text() const
    {
        std::string text;
        if (routes_.size() == 1 && !has_told_first_)
            text = text_of(tracers_.at(routes_[0].leader));
        for (std::size_t i = 0; i < routes_.size() && routes_.size() > 1; i++)
            text += (i > 0 || has_told_first_ ? "\n" : "") + describe_route(routes_, i, prober_, settings_.shared) +
                    text_of(tracers_.at(routes_[i].leader));
        return text + describe_untried(flows_heard_, prober_);
    }

    /// The worst route's fields stand at the top too.
    [[nodiscard]] Json json() const
    {
        Json result;
        for (const RouteSearch::Found& route : routes_) {
            const Tracer& tracer = tracers_.at(route.leader);
            const Json hops = hops_json(tracer.hops(), tracer.reached(), settings_.shared);
            if (result.is_null())
                result = hops;
            result["routes"].push_back(route_json(route, prober_, settings_.shared));
            result["routes"].back().update(hops);
        }
        result["flows_heard"] = flows_heard_;
        return result;
    }

private:
    [[nodiscard]] std::string text_of(const Tracer& tracer) const
    {
        return hops_table(tracer.hops(), settings_.shared) +
               hops_summary(tracer.hops(), tracer.reached(), settings_.shared);
    }

    void tell_first(const Tracer& first)
    {
        if (settings_.target.json || std::exchange(has_told_first_, true))
            return;
        if (std::exchange(live_, false))
            screen_.draw("");
        print_now(text_of(first) + "Asking whether other flows take other routes, as fast as the last hop answers.\n");
    }

    void draw(const Tracer& tracer, std::string_view remark = "")
    {
        if (!live_ || now() < next_drawing_)
            return;
        screen_.draw(hops_table(tracer.hops(), settings_.shared).append(remark));
        next_drawing_ = now() + 100ms;
    }

    const Tracer& follow(std::size_t flow)
    {
        const auto [entry, is_new] = tracers_.try_emplace(flow, settings_, prober_, listener_, flow);
        while (is_new && entry->second.step(interrupts_))
            draw(entry->second);
        return entry->second;
    }

    FoundRoutes compare_flows(const Tracer& first)
    {
        const std::vector<Hop>& hops = first.hops();
        const auto last = std::find_if(hops.rbegin(), hops.rend(),
                                       [](const Hop& hop) { return hop.search.result().price().has_value(); });
        if (last == hops.rend())
            return RouteSearch(1).routes();
        // Other routes may be longer.
        const auto ttl = first.reached() && last == hops.rbegin() ? int(settings_.max_hops) : int(hops.rend() - last);
        RouteSearch search(prober_.flows(), last->search);
        const std::size_t most_probes = 8 * prober_.flows() + settings_.count;
        // Past a wipe there are no prices, whichever route has the highest before it.
        const std::size_t worth_waiting_for = find_wipe(hops) ? 0 : flows_if_limited;
        unsigned unanswered = last->sent - last->answered;
        for (std::size_t sent = 0; sent < most_probes && !search.is_complete() && !interrupts_.signalled(); sent++) {
            if (unanswered >= Hop::shows_a_limit) {
                if (search.flows_heard() >= worth_waiting_for && !search.has_found_a_difference())
                    break;
                tell_first(first);
            }
            draw(first, "Asking whether other flows take other routes.\n");
            const auto [flow, threshold] = search.next();
            const Prober::Sent probe = prober_.send(flow, threshold, ttl, Message::size + sent % 8);
            const std::optional<bool> mark = await_mark(flow, probe);
            unanswered += unsigned(!mark);
            search.answer(probe.threshold, mark);
            interrupts_.sleep(probe.time + settings_.interval - now());
        }
        flows_heard_ = search.flows_heard();
        return search.routes();
    }

    std::optional<bool> await_mark(std::size_t flow, const Prober::Sent& probe)
    {
        while (now() < probe.time + settings_.target.timeout && !interrupts_.signalled())
            for (const Reply& reply : listener_.listen(flow, interrupts_))
                if (reply.answers(probe))
                    return prober_.is_marked(reply.ecn);
        return std::nullopt;
    }

    const TraceSettings& settings_;
    Prober prober_;
    Listener listener_;
    Interrupts interrupts_;
    Screen screen_;
    bool live_;
    bool has_told_first_ = false;
    Seconds next_drawing_{};
    std::map<std::size_t, Tracer> tracers_; ///< by flow
    FoundRoutes routes_;
    std::size_t flows_heard_ = 0;
};

} // namespace

void TraceSettings::declare(Options& options)
{
    options.integer("count", "Send each hop of a route at most this many probes (default 30)", count, 1, 1000).letter =
        'c';
    declare_interval(options, "Between probes to one hop (default 20ms)", interval, 5ms);
    options.integer("max-hops", "Look no further than this (default 30)", max_hops, 1, 128).letter = 'm';
    declare_probing(options);
}

void trace(const TraceSettings& settings)
{
    Survey survey(settings);
    survey.run();
    print_now(settings.target.json ? settings.shared.names.added_to(survey.json()).dump() + "\n" : survey.text());
    if (!survey.was_answered())
        throw Error("no hop answered. Check that ICMP errors can reach this host");
}

} // namespace pricemark
