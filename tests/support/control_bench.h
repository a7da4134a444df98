#pragma once

#include <future>

#include "lab/control/experiment.h"
#include "tests/support/basics.h"

namespace pricemark::test {

/// A figure from several runs.
struct Spread {
    double median = 0;
    double least = 0;
    double most = 0;

    template <typename Result, typename Figure>
    static Spread of(const std::vector<Result>& results, Figure figure)
    {
        std::vector<double> values;
        std::ranges::transform(results, std::back_inserter(values), figure);
        std::ranges::sort(values);
        return {values[values.size() / 2], values.front(), values.back()};
    }

    /// Such as "95.0 (94.1 to 95.3)".
    [[nodiscard]] std::string text(int decimals = 1) const;
};

/// A congestion control, and how the network prices for it.
struct Contender {
    const char* control;
    bool has_signals = false;

    [[nodiscard]] bool is_ours() const { return control == std::string_view("pricemark"); }
    [[nodiscard]] std::string name() const { return std::string(control) + (has_signals ? ", signals" : ""); }
    [[nodiscard]] Network on(Network network) const;
};

inline constexpr std::array<Contender, 2> ours = {{{"pricemark"}, {"pricemark", true}}};

/// cubic, bbr and ours; or only ours if the environment has ONLY_PRICEMARK.
std::vector<Contender> contenders();

class ControlBench : public RootTest {
protected:
    using Results = std::vector<ExperimentResult>;
    static constexpr unsigned runs = 5;

    /// Calls `run` with the number of each run, so many at a time.
    template <typename Run>
    static auto repeat(unsigned at_once, Run run)
    {
        std::vector<decltype(run(0U))> results;
        while (results.size() < runs) {
            std::vector<std::future<decltype(run(0U))>> running;
            for (auto number = unsigned(results.size()); number < runs && running.size() < at_once; number++)
                running.push_back(std::async(std::launch::async, run, number));
            for (auto& each : running)
                results.push_back(each.get());
        }
        return results;
    }

    /// Each run has a network of its own. Prints a row for each link. Where lab/model has such a network, it prints
    /// that one's row too, and expects the two to agree.
    Results measure(const std::string& title, const std::function<Experiment(unsigned)>& of_run,
                    unsigned at_once = runs);
    Results measure(const std::string& title, const Experiment& experiment, unsigned at_once = runs);

    /// In percent.
    static Spread used(const Results& results, std::size_t link = 0);
    /// In milliseconds.
    static Spread p99(const Results& results, std::size_t link = 0);

private:
    /// The mean queue of the worst 1% of the time, in milliseconds.
    static Spread worst(const Results& results, std::size_t link = 0);

    Interrupts interrupts_;
    std::optional<LabSender> sender_;
};

} // namespace pricemark::test
