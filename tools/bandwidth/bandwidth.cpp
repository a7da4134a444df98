#include "tools/bandwidth/bandwidth.h"

#include <random>

#include "common/text/json.h"
#include "common/text/screen.h"
#include "tools/bandwidth/bracket.h"

namespace pricemark {
namespace {

constexpr BitRate least_rate{100e3};

class RateSearch {
public:
    RateSearch(const BandwidthSettings& settings, Interrupts& interrupts)
        : settings_(settings), interrupts_(interrupts), trains_(settings.target, settings.trains, interrupts)
    {}

    /// The strategies work on integers, and the dynamic programs on few. So they run on a coarse scale, again on a
    /// smaller one if the rate was near its bottom, and last within the step found, down to 2%.
    void search()
    {
        constexpr std::int64_t steps = 32;
        double unit = trains_.max_rate().bits_per_second / steps;
        std::optional<std::int64_t> found;
        while ((found = run({1, steps}, unit)) && *found < 4 &&
               unit * double(*found + 1) / steps * 2 >= least_rate.bits_per_second)
            unit *= double(*found + 1) / steps;
        if (!found || *found == steps)
            return;
        const std::int64_t parts = std::min((49 + *found) / *found, steps);
        run({*found * parts, (*found + 1) * parts - 1}, unit / double(parts));
    }

    /// The limits that the trackers assume are set from the rate that the search found.
    void track()
    {
        double rate = std::max(bracket().lower, least_rate.bits_per_second);
        const double most = trains_.max_rate().bits_per_second;
        const Movement movement{
            .floor = rate / 4, .ceiling = std::min(4 * rate, most), .factor = 1.1, .rise = rate / 5};
        std::mt19937_64 random(unguessable());
        tracking_ = true;
        while (const auto passed = ask(rate))
            rate = std::clamp(settings_.tracker.next(movement, rate, *passed, std::uniform_real_distribution()(random)),
                              std::min(least_rate.bits_per_second, most), most);
    }

    void report() const
    {
        if (history_.empty())
            throw Error("stopped before the first train had ended. Give it a longer --duration");
        const Bracket result = bracket();
        if (settings_.target.json) {
            Json summary = {{"host", to_string(trains_.remote().address)}, {"strategy", settings_.strategy.name}};
            summary.update(result.json());
            summary.update({{"trains", history_.size()},
                            {"seconds", (now() - start_).count()},
                            {"sent_packets", trains_.sent()},
                            {"lost_packets", trains_.lost()},
                            {"unused_packets", unused_packets()}});
            print_now(summary.dump() + "\n");
        } else {
            print_now(fmt::format(
                "\navailable rate: {}{}\n{} trains in {}: {} packets sent, {} lost, and room for {} more unused\n",
                result.text(),
                result.lower >= trains_.max_rate().bits_per_second
                    ? ", which is the limit of --max-rate or of the reflector"
                    : "",
                history_.size(), to_string(now() - start_), trains_.sent(), trains_.lost(), unused_packets()));
        }
        if (result.lower == 0)
            throw Error("no train passed. If the path loses packets at any rate, raise --loss-tolerance");
    }

private:
    /// The newest trains up to this number of them.
    [[nodiscard]] Bracket bracket(std::size_t end = SIZE_MAX) const
    {
        constexpr std::size_t remembered = 40; // when tracking
        const auto trains = std::span(history_).first(std::min(end, history_.size()));
        return Bracket(tracking_ ? trains.last(std::min(trains.size(), remembered)) : trains);
    }

    /// Against the final result; or when tracking, against what was known a few trains later.
    [[nodiscard]] std::int64_t unused_packets() const
    {
        double unused = 0;
        for (std::size_t i = 0; i < history_.size(); i++) {
            const Train& train = history_[i];
            const double spare = bracket(tracking_ ? i + 8 : SIZE_MAX).lower - train.rate.bits_per_second;
            unused += train.passed ? BitRate{std::max(spare, 0.0)}.bytes_in(train.at_rate) / train.frame_bytes : 0;
        }
        return std::llround(unused);
    }

    std::optional<std::int64_t> run(Pinning pinning, double unit)
    {
        const Strategy strategy = settings_.strategy.make(pinning, settings_.alpha);
        while (pinning.low < pinning.high) {
            const std::int64_t trial = strategy(pinning);
            // A finer scale comes back to rates whose answer is known.
            const double rate = double(trial) * unit;
            const Bracket known = bracket();
            const auto passed =
                rate <= known.lower || rate >= known.upper ? std::optional(rate <= known.lower) : ask(rate);
            if (!passed)
                return std::nullopt;
            pinning = pinning.after(trial, *passed);
        }
        return pinning.low;
    }

    std::optional<bool> ask(double rate)
    {
        if (history_.size() >= settings_.count || !interrupts_.sleep(history_.empty() ? 0s : settings_.interval))
            return std::nullopt;
        const auto train = trains_.send({rate});
        if (!train)
            return std::nullopt;
        history_.push_back(*train);
        if (!settings_.target.json) {
            print_now(fmt::format("{:<12} {}  lost {:>5} of {:<6} rate {}\n", to_string(train->rate),
                                  train->passed ? "passed" : "failed", train->lost, train->sent, bracket().text()));
        } else if (tracking_) {
            Json line = {
                {"seconds", (now() - start_).count()}, {"train_bits_per_second", rate}, {"passed", train->passed}};
            line.update(bracket().json());
            print_now(line.dump() + "\n");
        }
        return train->passed;
    }

    const BandwidthSettings& settings_;
    Interrupts& interrupts_;
    Seconds start_ = now();
    Trains trains_;
    std::vector<Train> history_;
    bool tracking_ = false;
};

} // namespace

void BandwidthSettings::declare(Options& options)
{
    options.entry("strategy", "How to search (default bin)", strategies, strategy);
    options.number("alpha", "For good and the gentle policies: a lost packet's cost, in unused ones (default 4)", alpha,
                   0.01, 100);
    options.flag("track", "After the search, follow the rate as it changes", track);
    options.entry("tracker", "How to follow it (default multiplicative)", trackers, tracker);
    options.value("max-rate", "RATE", "Never send faster than this (default 200mbit)", [this](const std::string& text) {
        trains.max_rate = parse_rate(text);
        if (trains.max_rate < BitRate{1e6})
            throw UsageError("it must be at least 1mbit");
    });
    options.duration("duration", "Never go on for longer than this (default 60s)", trains.duration, 2s, 10min).letter =
        't';
    options.integer("count", "Stop after this many trains", count, 1, 1'000'000).letter = 'c';
    declare_interval(options, "The pause between trains (default 0, at most 4s)", interval, 0s, 4s);
    options.duration("buffer", "The longest queue on the path, which each train first fills (default 150ms)",
                     trains.buffer, 0s, 2s);
    options.duration("train", "How long each train then lasts (default 300ms)", trains.length, 20ms, 10s);
    options.number("loss-tolerance", "The share of a train that may be lost while it still passes (default 1%)",
                   trains.loss_tolerance, 0, 0.5);
    target.declare(options);
}

void measure_bandwidth(const BandwidthSettings& settings)
{
    Interrupts interrupts;
    RateSearch search(settings, interrupts);
    search.search();
    if (settings.track)
        search.track();
    search.report();
}

} // namespace pricemark
