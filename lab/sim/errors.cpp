#include "lab/sim/errors.h"

#include <algorithm>
#include <cmath>

#include "lab/statistics.h"

namespace pricemark {
namespace {

/// The quantities of Errors, in its order, for one estimate or as the mean of several.
using Scores = std::array<double, 8>;
constexpr std::size_t estimate_score = 1;
constexpr std::size_t absolute_score = 2;

Scores score(const Trial& trial, double tolerance)
{
    constexpr double half_a_level = 0.5 / PM_FULL_SCALE; // by which a price is rounded on the wire
    const double truth = trial.truth();
    const Estimate estimate = trial.estimate();
    const double error = std::abs(estimate.price - truth);
    const bool covered = truth >= estimate.lower - half_a_level && truth <= estimate.upper + half_a_level;
    const auto named = trial.names_a_worst_link();
    return {truth,
            estimate.price,
            error,
            error * error,
            double(covered),
            double(error > tolerance * truth),
            double(named.value_or(false)),
            double(!named.value_or(true))};
}

class Tally {
public:
    void add(const Scores& scores)
    {
        for (std::size_t i = 0; i < scores.size(); i++) {
            sums_[i] += scores[i];
            squares_[i] += scores[i] * scores[i];
        }
        lowest_ = std::min(lowest_, scores[estimate_score]);
        highest_ = std::max(highest_, scores[estimate_score]);
        absolute_.push_back(scores[absolute_score]);
    }

    [[nodiscard]] Errors errors(std::uint64_t packets) const
    {
        const auto count = double(absolute_.size());
        const auto of = [&](std::size_t i) {
            const double mean = sums_[i] / count;
            return Measured{mean,
                            std::sqrt(std::max(squares_[i] / count - mean * mean, 0.0) / std::max(count - 1, 1.0))};
        };
        return {packets,
                of(0),
                of(1),
                of(2),
                of(3),
                of(4),
                of(5),
                of(6),
                of(7),
                lowest_,
                highest_,
                quantile_of(absolute_, 0.99),
                quantile_of(absolute_, 1)};
    }

private:
    Scores sums_{};
    Scores squares_{};
    double lowest_ = INFINITY;
    double highest_ = 0;
    std::vector<double> absolute_;
};

} // namespace

std::vector<Errors> measure(const MarkingModel& model, const Measuring& measuring,
                            const std::function<void(std::uint64_t)>& progress)
{
    constexpr std::uint64_t packets_between_reports = 1U << 20;
    const auto& checkpoints = measuring.checkpoints;
    std::vector<Tally> tallies(checkpoints.size() + 1);
    for (std::uint64_t number = 0; number < model.trials; number++) {
        Trial trial(model, number);
        Scores whole_run{};
        for (std::size_t next = 0; trial.sent() < model.packets;) {
            if (progress && trial.sent() % packets_between_reports == 0)
                progress(number);
            trial.send_packet();
            if (next < checkpoints.size() && checkpoints[next] == trial.sent())
                tallies[next++].add(score(trial, measuring.tolerance));
            if (measuring.warm_up && trial.sent() > *measuring.warm_up)
                std::ranges::transform(whole_run, score(trial, measuring.tolerance), whole_run.begin(), std::plus());
        }
        for (double& sum : whole_run)
            sum /= double(model.packets - measuring.warm_up.value_or(0));
        tallies.back().add(whole_run);
    }
    std::vector<Errors> rows;
    rows.reserve(tallies.size());
    for (std::size_t i = 0; i < checkpoints.size(); i++)
        rows.push_back(tallies[i].errors(checkpoints[i]));
    if (measuring.warm_up)
        rows.push_back(tallies.back().errors(0));
    return rows;
}

} // namespace pricemark
