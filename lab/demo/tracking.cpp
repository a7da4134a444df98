#include <array>
#include <fstream>
#include <list>

#include "common/text/error.h"
#include "common/text/screen.h"
#include "common/text/table.h"
#include "lab/demo/demo.h"
#include "lab/net/chain.h"
#include "lab/net/flow.h"
#include "lab/net/service.h"
#include "lab/statistics.h"

namespace pricemark {
namespace {

constexpr unsigned router_count = 3;
constexpr BitRate link_rate{50e6};

struct Phase {
    Seconds length;
    std::array<unsigned, router_count> flows; ///< that cross each link
};

constexpr std::array phases = {Phase{2s, {0, 0, 0}},   Phase{4.5s, {2, 0, 0}}, Phase{4.5s, {1, 3, 0}},
                               Phase{4.5s, {0, 1, 3}}, Phase{4s, {0, 0, 4}},   Phase{2.5s, {0, 0, 0}}};

struct Reading {
    Seconds time{};
    std::array<double, router_count> links{};
    double truth = 0;
    std::optional<double> estimate;
    double lower = 0;
    double upper = 0;
    unsigned named = 0; ///< the link that the receiver names, from 1; or 0

    /// The worst link, if it is clearly so; or 0.
    [[nodiscard]] unsigned bottleneck() const
    {
        auto sorted = links;
        std::ranges::sort(sorted, std::greater());
        return sorted[0] > 0.05 + sorted[1] ? unsigned(std::ranges::max_element(links) - links.begin()) + 1 : 0;
    }
};

std::string link_name(unsigned number)
{
    return number != 0 ? fmt::format("link {}", number) : "none";
}

/// One scheme's run: the daemons, the flow whose path is watched, and the flows that fill the queues.
class Run {
public:
    Run(const Chain& chain, const std::vector<Chain::Side>& sides, const std::string& scheme)
        : chain_(chain), sides_(sides), sums_(scheme == "ram"),
          receiver_(chain.receiver(), command("receiver --dev in"))
    {
        for (unsigned k = 1; k <= router_count; k++)
            agents_.emplace_back(
                chain[k], command(fmt::format("agent --dev out --link-id {} --to {}", k, chain.receiver_address())));
        // Small segments, since RAM learns one bit from each packet.
        watched_.emplace(chain.sender(), chain.receiver(), chain.receiver_address(),
                         FlowOptions{.max_rate = BitRate{10e6}, .segment_bytes = 140});
    }

    void enter(const Phase& phase)
    {
        // Each flow queues its window.
        const FlowOptions filling{.window_bytes = int(link_rate.bytes_in(15ms))};
        for (unsigned k = 0; k < router_count; k++) {
            while (crossing_[k].size() > phase.flows[k])
                crossing_[k].pop_back();
            while (crossing_[k].size() < phase.flows[k])
                crossing_[k].emplace_back(*sides_[k].host, chain_[k + 2], Chain::address(k + 2), filling);
        }
    }

    [[nodiscard]] Reading read(Seconds time) const
    {
        Reading reading;
        reading.time = time;
        for (unsigned k = 0; k < router_count; k++) {
            const double price = reading.links[k] = agents_[k].status()["links"][0]["price"];
            reading.truth = sums_ ? reading.truth + price : std::max(reading.truth, price);
        }
        if (const Json path = receiver_.path_from(Chain::address(0)); !path.is_null() && !path["price"].is_null()) {
            reading.estimate = path["price"].get<double>();
            reading.lower = path["lower"];
            reading.upper = path["upper"];
            if (!sums_ && !path["signals"]["bottleneck"]["link_id"].is_null())
                reading.named = path["signals"]["bottleneck"]["link_id"];
        }
        return reading;
    }

    [[nodiscard]] std::string picture(const Reading& reading, const Phase& phase) const
    {
        const auto row = [](const std::string& label, double price, const std::string& note) {
            return fmt::format("  {:<19}{} {:.3f}  {}\n", label, bar(price, 30), price, note);
        };
        std::string text;
        for (unsigned k = 0; k < router_count; k++)
            text += row(fmt::format("link {}", k + 1), reading.links[k],
                        phase.flows[k] > 0 ? fmt::format("other flows: {}", phase.flows[k]) : "");
        text += row(sums_ ? "true sum" : "true highest", reading.truth, to_string(reading.truth * 100ms) + " of queue");
        if (!sums_)
            text = fmt::format("  the bottleneck is {}, and the receiver names {}\n", link_name(reading.bottleneck()),
                               link_name(reading.named)) +
                   text;
        if (!reading.estimate)
            return text + "  receiver estimate  (waiting for marks)\n";
        return text + row("receiver estimate", *reading.estimate,
                          fmt::format("[{:.3f}, {:.3f}]", reading.lower, reading.upper));
    }

    [[nodiscard]] std::string line_for(const Reading& reading) const
    {
        return fmt::format("  {:4.1f} s  links {:.3f} {:.3f} {:.3f}  true {:.3f}  estimate {:5}{}\n",
                           reading.time.count(), reading.links[0], reading.links[1], reading.links[2], reading.truth,
                           reading.estimate ? fmt::format("{:.3f}", *reading.estimate) : "none",
                           sums_ ? ""
                                 : fmt::format("  bottleneck {:6}  named {}", link_name(reading.bottleneck()),
                                               link_name(reading.named)));
    }

private:
    [[nodiscard]] Words command(const std::string& arguments) const
    {
        Words words = words_of(arguments + (sums_ ? " --scheme ram" : " --signals all"));
        words.insert(words.begin(), own_binary());
        return words;
    }

    const Chain& chain_;
    const std::vector<Chain::Side>& sides_;
    bool sums_;
    Service receiver_;
    std::vector<Service> agents_;
    std::optional<Flow> watched_;
    std::array<std::list<Flow>, router_count> crossing_;
};

std::vector<Reading> play(Run& run, const DemoOptions& options, Interrupts& interrupts)
{
    constexpr std::size_t readings_per_line = 10;
    std::vector<Reading> readings;
    Screen screen;
    const Seconds start = now();
    Seconds end = start;
    for (const Phase& phase : phases) {
        run.enter(phase);
        for (end += phase.length / options.speed; now() < end;) {
            pause_demo(interrupts, 100ms);
            const Reading& reading = readings.emplace_back(run.read(now() - start));
            if (Screen::is_terminal())
                screen.draw(run.picture(reading, phase));
            else if (readings.size() % readings_per_line == 0)
                screen.draw(run.line_for(reading));
        }
    }
    return readings;
}

std::vector<std::string> error_row(const std::string& scheme, const std::vector<Reading>& readings)
{
    std::vector<double> errors;
    for (const Reading& reading : readings)
        if (reading.estimate)
            errors.push_back(std::abs(*reading.estimate - reading.truth));
    if (errors.empty())
        throw Error("the receiver got no {} estimate. `pricemark doctor` checks this machine", scheme);
    return {"  " + scheme, fmt::format("{:.4f}", quantile_of(errors, 0.5)), fmt::format("{:.4f}", mean_of(errors)),
            fmt::format("{:.4f}", quantile_of(errors, 0.95)), fmt::format("{} of {}", errors.size(), readings.size())};
}

void write_trace(std::ostream& out, const std::string& scheme, const std::vector<Reading>& readings)
{
    for (const Reading& each : readings)
        out << fmt::format("{},{:.3f},{},{},{},{},{},{},{}\n", scheme, each.time.count(), each.links[0], each.links[1],
                           each.links[2], each.truth,
                           each.estimate ? fmt::format("{},{},{}", *each.estimate, each.lower, each.upper) : ",,",
                           each.bottleneck(), each.named);
}

} // namespace

void run_tracking_demo(const DemoOptions& options, Interrupts& interrupts)
{
    std::ofstream trace =
        open_trace(options, "scheme,seconds,link1,link2,link3,true,estimate,lower,upper,bottleneck,named");
    Chain chain(router_count);
    std::vector<Chain::Side> sides;
    for (unsigned k = 1; k <= router_count; k++) {
        chain.shape(k, link_rate, 150ms);
        sides.push_back(chain.add_side_host(k));
    }
    // The watched flow should keep its rate when the round trip jumps from microseconds to 100 ms.
    chain.sender().run(
        fmt::format("ip route add {} via {} initcwnd 1500", chain.receiver_address(), Chain::address(1)));
    chain.sender().run("ip link set out gso_max_segs 1");
    chain.sender().sysctl("ipv4/tcp_slow_start_after_idle", "0");
    fmt::print("sender -> router 1 -> router 2 -> router 3 -> receiver, in network namespaces.\n"
               "Each router's link carries {}. A price of 1 is 100 ms of queue.\n",
               to_string(link_rate));

    std::vector<std::vector<std::string>> errors = {
        {"  scheme", "median", "mean", "95th percentile", "readings with a price"}};
    for (const auto& [scheme, title] :
         {std::pair{"dmtm", "DMTM with --signals all: which link is the bottleneck, and its price"},
          {"ram", "RAM: the sum of its prices"}}) {
        fmt::print("\n{}\n", title);
        Run run(chain, sides, scheme);
        const std::vector<Reading> readings = play(run, options, interrupts);
        errors.push_back(error_row(scheme, readings));
        write_trace(trace, scheme, readings);
    }
    fmt::print("\nMeasured error of the estimate, changes of load included:\n{}", format_table(errors));
}

} // namespace pricemark
