#include "sender/probe/ping.h"

#include "common/text/screen.h"
#include "sender/probe/describe.h"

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
        : settings_(settings), prober_(settings), fingerprint_(settings.shared.fingerprint())
    {}

    /// Sends one probe, waits for its answer, and says what came of it.
    std::string ask(Signals& signals)
    {
        // Once round trips are known, a lost probe need not hold up the search for the whole timeout.
        const Seconds patience =
            round_trips_.count > 0 && !missed_last_
                ? std::min<Seconds>(settings_.target.timeout, Seconds(4 * round_trips_.most) + 200ms)
                : settings_.target.timeout;
        const Prober::Sent probe = prober_.send(search_.next_threshold());
        const auto answer = prober_.socket().await(probe.message, probe.time + patience, signals);
        sent_++;
        missed_last_ = !answer;
        if (!answer)
            return "no answer";
        if (const std::string theirs = fmt::format("{:08x}", answer->values[0]); theirs != fingerprint_)
            throw Error("the shared settings at {} ({}) differ from these ({}), so the price would be wrong. Give this "
                        "command that host's --config",
                        settings_.target.host, theirs, fingerprint_);
        const Seconds round_trip = now() - probe.time;
        round_trips_.add(round_trip.count());
        const auto marked = prober_.is_marked(answer->ecn);
        if (!marked) {
            (answer->ecn == PM_CE ? ce_ : not_ect_)++;
            return fmt::format("time={} came as {}, with no price", to_string(round_trip),
                               answer->ecn == PM_CE ? "CE" : "Not-ECT");
        }
        search_.add(probe.threshold, *marked);
        const PriceBounds bounds = search_.bounds();
        if (bounds.upper - bounds.lower < 0.02)
            prices_.add(*bounds.price());
        return fmt::format("time={} price={}", to_string(round_trip), describe_price(bounds, settings_.shared));
    }

    [[nodiscard]] std::string json() const
    {
        Json summary = {{"host", to_string(prober_.socket().remote().address)},
                        {"sent", sent_},
                        {"received", round_trips_.count},
                        {"ce", ce_},
                        {"not_ect", not_ect_}};
        describe_price(summary, search_.result(), settings_.shared);
        summary.update({{"prices", prices_.json()}, {"round_trip_seconds", round_trips_.json()}});
        return summary.dump() + "\n";
    }

    [[nodiscard]] std::string text() const
    {
        std::string summary = fmt::format("\n{} sent, {} answered", sent_, round_trips_.count);
        if (round_trips_.count > 0)
            summary += fmt::format(", round trip min/mean/max {} ms", round_trips_.text(1e3));
        summary += "\nhighest price on the path: " + describe_price(search_.result(), settings_.shared);
        return summary +
               (search_.contradictions() > 0 && prices_.count > 0 ? ", min/mean/max " + prices_.text(1) : "") + "\n";
    }

    void check_success() const
    {
        if (round_trips_.count == 0)
            throw prober_.socket().silence();
        if (round_trips_.count == ce_ + not_ect_)
            throw Error(
                "every probe came as CE or Not-ECT, so there is no price. `pricemark trace` shows where that happens");
    }

private:
    const PingSettings& settings_;
    Prober prober_;
    std::string fingerprint_;
    PriceSearch search_;
    Range round_trips_;
    Range prices_;
    std::uint64_t sent_ = 0;
    std::uint64_t ce_ = 0;
    std::uint64_t not_ect_ = 0;
    bool missed_last_ = false;
};

} // namespace

void PingSettings::declare(Options& options)
{
    options.integer("count", "Stop after this many probes (default: at Ctrl-C)", count, 1, 1'000'000'000).letter = 'c';
    declare_interval(options, "Between probes (default 100ms)", interval, 5ms);
    declare_probing(options);
}

void ping(const PingSettings& settings)
{
    Pinger pinger(settings);
    Signals signals;
    Seconds next = now();
    for (std::uint64_t number = 1; number <= settings.count && signals.sleep(next - now()); number++) {
        next = now() + settings.interval;
        const std::string line = pinger.ask(signals);
        if (!settings.target.json && !signals.signalled())
            print_now(fmt::format("seq={} {}\n", number, line));
    }
    print_now(settings.target.json ? pinger.json() : pinger.text());
    pinger.check_success();
}

} // namespace pricemark
