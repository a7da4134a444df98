// Traces one flow; asks the others at its last hop, to learn whether they have other prices; and traces one flow for
// each of those.
#include "tools/trace/trace.h"

#include "common/text/screen.h"
#include "tools/trace/tracer.h"

namespace pricemark {
namespace {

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
        for (std::size_t i = 0; i < routes_.size(); i++) {
            const Tracer& tracer = tracers_.at(routes_[i].leader);
            if (routes_.size() > 1)
                text += (i > 0 ? "\n" : "") + describe_route(routes_, i, prober_, settings_.shared);
            text += hops_table(tracer.hops(), settings_.shared) +
                    hops_summary(tracer.hops(), tracer.reached(), settings_.shared);
        }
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
        return result;
    }

private:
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
        while (is_new && entry->second.step(signals_))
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
        for (std::size_t sent = 0; sent < most_probes && !search.is_complete() && !signals_.signalled(); sent++) {
            draw(first, "Asking whether other flows take other routes.\n");
            const auto [flow, threshold] = search.next();
            const Prober::Sent probe = prober_.send(flow, threshold, ttl, Message::size + sent % 8);
            search.answer(probe.threshold, await_mark(flow, probe));
            signals_.sleep(probe.time + settings_.interval - now());
        }
        flows_heard_ = search.flows_heard();
        return search.routes();
    }

    std::optional<bool> await_mark(std::size_t flow, const Prober::Sent& probe)
    {
        while (now() < probe.time + settings_.target.timeout && !signals_.signalled())
            for (const Reply& reply : listener_.listen(flow, signals_))
                if (reply.answers(probe))
                    return prober_.is_marked(reply.ecn);
        return std::nullopt;
    }

    const TraceSettings& settings_;
    Prober prober_;
    Listener listener_;
    Signals signals_;
    Screen screen_;
    bool live_;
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
