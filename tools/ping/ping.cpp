#include "tools/ping/ping.h"

#include "common/text/screen.h"
#include "tools/probing/describe.h"
#include "tools/status/signal_text.h"

namespace pricemark {
namespace {

struct Range {
    double least = INFINITY;
    double most = 0;
    double sum = 0;
    std::uint64_t count = 0;

    void add(double value)
    {
        least = std::min(least, value);
        most = std::max(most, value);
        sum += value;
        count++;
    }

    [[nodiscard]] Json json() const
    {
        return count > 0 ? Json{{"min", least}, {"mean", sum / double(count)}, {"max", most}} : Json();
    }
    [[nodiscard]] std::string text(double scale) const
    {
        return fmt::format("{:.3f}/{:.3f}/{:.3f}", scale * least, scale * sum / double(count), scale * most);
    }
};

class Pinger {
public:
    explicit Pinger(const PingSettings& settings)
        : settings_(settings), prober_(settings), fingerprint_(settings.shared.fingerprint()), search_(prober_.flows()),
          signals_(settings.shared.signals)
    {}

    /// Sends one probe, waits for its answer, and says what came of it.
    std::string ask(Interrupts& interrupts)
    {
        // Once round trips are known, a lost probe need not hold up the search for the whole timeout.
        const Seconds patience =
            round_trips_.count > 0 && !missed_last_
                ? std::min<Seconds>(settings_.target.timeout, Seconds(4 * round_trips_.most) + 200ms)
                : settings_.target.timeout;
        const auto [flow, threshold] = search_.next();
        const Prober::Sent probe = prober_.send(flow, threshold);
        const auto answer = prober_.socket(flow).await(probe.message, probe.time + patience, interrupts);
        const auto marked = answer ? prober_.is_marked(answer->ecn) : std::nullopt;
        search_.answer(probe.threshold, marked);
        sent_++;
        missed_last_ = !answer;
        is_last_priced_ = marked.has_value();
        if (!answer)
            return "no answer";
        if (const std::string theirs = fmt::format("{:08x}", answer->values[0]); theirs != fingerprint_)
            throw Error("the shared settings at {} ({}) differ from these ({}), so the price would be wrong. Give this "
                        "command that host's --config",
                        settings_.target.host, theirs, fingerprint_);
        const Seconds round_trip = now() - probe.time;
        round_trips_.add(round_trip.count());
        last_round_trip_ = round_trip;
        if (!marked) {
            (answer->ecn == PM_CE ? ce_ : not_ect_)++;
            return fmt::format("time={} came as {}, with no price", to_string(round_trip),
                               answer->ecn == PM_CE ? "CE" : "Not-ECT");
        }
        const auto routes = search_.routes();
        ask_for_signals(routes[0], patience, interrupts);
        if (const std::string failed = describe_check(signals_); !failed.empty())
            return fmt::format("time={} {}", to_string(round_trip), failed);
        const PriceBounds bounds = if_believed(routes[0].now, signals_);
        if (std::exchange(routes_, routes.size()) < routes.size())
            prices_ = {}; // they may have been a cheaper route's
        if (bounds.upper - bounds.lower < 0.02)
            prices_.add(*bounds.price());
        return fmt::format("time={} price={}{}{}", to_string(round_trip), describe_price(bounds, settings_.shared),
                           signal_words(),
                           routes.size() > 1 ? fmt::format(", the worst of {} routes", routes.size()) : "");
    }

    /// What the last line says.
    [[nodiscard]] std::string json_of_last() const
    {
        Json line = {{"seq", sent_}, {"round_trip_seconds", missed_last_ ? Json() : Json(last_round_trip_.count())}};
        const SignalSearch none(settings_.shared.signals);
        describe_price(line, is_last_priced_ ? if_believed(search_.routes()[0].now, signals_) : PriceBounds(),
                       settings_.shared);
        describe_signals(line, is_last_priced_ ? signals_ : none, settings_.shared);
        return settings_.shared.names.added_to(line).dump() + "\n";
    }

    [[nodiscard]] std::string json() const
    {
        Json summary = {{"host", to_string(prober_.socket().remote().address)},
                        {"sent", sent_},
                        {"received", round_trips_.count},
                        {"ce", ce_},
                        {"not_ect", not_ect_}};
        const auto routes = search_.routes();
        describe_price(summary, if_believed(routes[0].result, signals_), settings_.shared);
        describe_signals(summary, signals_, settings_.shared);
        summary.update({{"prices", prices_.json()}, {"round_trip_seconds", round_trips_.json()}});
        for (auto route : routes) {
            route.result = if_believed(route.result, signals_);
            summary["routes"].push_back(route_json(route, prober_, settings_.shared));
        }
        return settings_.shared.names.added_to(summary).dump() + "\n";
    }

    [[nodiscard]] std::string text() const
    {
        std::string summary = fmt::format("\n{} sent, {} answered", sent_, round_trips_.count);
        if (round_trips_.count > 0)
            summary += fmt::format(", round trip min/mean/max {} ms", round_trips_.text(1e3));
        const auto routes = search_.routes();
        summary +=
            "\nhighest price on the path: " + describe_price(if_believed(routes[0].result, signals_), settings_.shared);
        summary += (search_.has_moved() && prices_.count > 0 ? ", min/mean/max " + prices_.text(1) : "") +
                   signal_words() + "\n";
        for (std::size_t i = 0; routes.size() > 1 && i < routes.size(); i++)
            summary += describe_route(routes, i, prober_, settings_.shared);
        return summary + describe_untried(search_.flows_heard(), prober_);
    }

    void check_success() const
    {
        if (round_trips_.count == 0)
            throw prober_.socket().silence();
        if (round_trips_.count == ce_ + not_ect_)
            throw Error(
                "every probe came as CE or Not-ECT, so there is no price. `pricemark trace` shows where that happens");
        if (const std::string failed = describe_check(signals_); !failed.empty())
            throw Error("the path is {}. `pricemark trace` shows how far that holds", failed);
    }

    /// The time that the last line's probes take of the reflector's allowance.
    [[nodiscard]] Seconds least_interval() const { return double(1 + round_size_) * 5ms; }

private:
    /// Sends a round of the other questions down the worst route, and waits for their answers.
    void ask_for_signals(const RouteSearch::Found& route, Seconds patience, Interrupts& interrupts)
    {
        if (std::exchange(leader_, route.leader) != route.leader)
            signals_ = SignalSearch(settings_.shared.signals);
        std::map<std::uint64_t, pm_asking> open;
        for (const pm_asking& question : signals_.next_round(route.result)) {
            const Prober::Sent probe = prober_.ask(leader_, question);
            open[probe.message.nonce] = probe.question;
        }
        round_size_ = open.size();
        const ReflectorSocket& socket = prober_.socket(leader_);
        for (const Seconds deadline = now() + patience; !open.empty() && now() < deadline && !interrupts.signalled();) {
            interrupts.wait_until(deadline, socket.fd().get());
            const auto answer = socket.receive();
            const auto asked = answer ? open.extract(answer->nonce) : decltype(open)::node_type();
            if (const auto marked = asked ? prober_.is_marked(answer->ecn) : std::nullopt)
                signals_.add(asked.mapped(), *marked);
        }
    }

    [[nodiscard]] std::string signal_words() const
    {
        return pricemark::signal_words(settings_.shared.names.added_to({{"signals", signals_.report().json()}}));
    }

    const PingSettings& settings_;
    Prober prober_;
    std::string fingerprint_;
    RouteSearch search_;
    SignalSearch signals_;
    std::size_t leader_ = 0; ///< the flow that it asks on
    std::size_t round_size_ = 0;
    std::size_t routes_ = 1;
    Range round_trips_;
    Range prices_;
    std::uint64_t sent_ = 0;
    std::uint64_t ce_ = 0;
    std::uint64_t not_ect_ = 0;
    bool missed_last_ = false;
    bool is_last_priced_ = false;
    Seconds last_round_trip_{};
};

} // namespace

void PingSettings::declare(Options& options)
{
    options.integer("count", "Stop after this many probes (default: at Ctrl-C)", count, 1, 1'000'000'000).letter = 'c';
    declare_interval(options, "Between probes (default 100ms)", interval, 5ms);
    options.flag("json-lines", "Print a line of JSON for each probe, and no summary unless --json asks for it",
                 json_lines);
    declare_probing(options);
}

void ping(const PingSettings& settings)
{
    Pinger pinger(settings);
    Interrupts interrupts;
    Seconds next = now();
    for (std::uint64_t number = 1; number <= settings.count && interrupts.sleep(next - now()); number++) {
        const Seconds start = now();
        const std::string line = pinger.ask(interrupts);
        next = start + std::max(settings.interval, pinger.least_interval());
        if (settings.json_lines && !interrupts.signalled())
            print_now(pinger.json_of_last());
        else if (!settings.target.json && !interrupts.signalled())
            print_now(fmt::format("seq={} {}\n", number, line));
    }
    if (settings.target.json || !settings.json_lines)
        print_now(settings.target.json ? pinger.json() : pinger.text());
    pinger.check_success();
}

} // namespace pricemark
