#include "tests/support/adoption.h"

#include "lab/sim/price_process.h"
#include "lab/statistics.h"

namespace pricemark::test {

Experiment Hazard::on(const std::string& control, bool adopts) const
{
    Experiment own = experiment;
    own.flows[0].control = control;
    own.flows[0].is_adoptable = adopts;
    return own;
}

double Hazard::figure(const ExperimentResult& result) const
{
    return experiment.flows[0].answers.bytes > 0 ? 1e3 * quantile_of(result.answer_seconds, 0.5)
                                                 : result.rates[0].bits_per_second / 1e6;
}

double Hazard::ratio(double adopted, double alone) const
{
    return experiment.flows[0].answers.bytes > 0 ? alone / adopted : adopted / alone;
}

double Hazard::least_ratio() const
{
    if (experiment.flows[0].answers.bytes > 0)
        return 1 / 1.25;
    return experiment.flows.size() > 1 ? 0.75 : 0.9;
}

std::vector<Hazard> hazards()
{
    const FlowPlan rival = {"cubic", {.host = 1}};
    const auto lossy = [](double loss) {
        return Experiment{
            .flows = {{.source = {40ms}}}, .network = {.has_signals = true, .loss = loss}, .duration = 20s};
    };
    const auto answering = [](std::size_t bytes, Network network) {
        network.has_signals = true;
        return Experiment{.flows = {{.answers = {bytes}}}, .network = std::move(network)};
    };
    const auto frozen = [](Seconds time) {
        return Experiment{.flows = {{}},
                          .network = {.has_signals = true},
                          .frozen = {5s, 5s + time},
                          .warm_up = 5s + time,
                          .duration = 5s};
    };
    return {{"plain_delay_marks",
             {.flows = {{}, rival}, .network = {.links = {BitRate{20e6}}, .prices_delay = true}, .duration = 30s}},
            {"a_cubic_rival",
             {.flows = {{}, rival}, .network = {.links = {BitRate{20e6}}, .has_signals = true}, .duration = 30s}},
            {"loss_of_1_in_100", lossy(0.01)},
            {"loss_of_1_in_1000", lossy(0.001)},
            {"bbr_at_an_unpriced_link",
             {.flows = {{.last_link = 1}, {"bbr", {.host = 1}, 1}},
              .network = {.links = {BitRate{100e6}, BitRate{20e6}}, .has_signals = true, .agents = 1},
              .duration = 30s}},
            {"saved_tokens", answering(1'000'000, {.links = {BitRate{10e6}}, .bucket = 2U << 20})},
            {"short_answers", answering(300'000, {})},
            {"long_answers", answering(5'000'000, {})},
            {"frozen_for_2_s", frozen(2s)},
            {"frozen_for_6_s", frozen(6s)}};
}

Hazard random_hazard(std::uint64_t seed)
{
    Random random(seed);
    const auto around = [&] { return std::exp2(2 * random.uniform() - 1); };
    const std::vector<Hazard> kinds = hazards();
    Hazard hazard = kinds[seed % kinds.size()];
    Experiment& experiment = hazard.experiment;
    const double speed = around() / 2;
    for (BitRate& rate : experiment.network.links)
        rate.bits_per_second *= speed;
    experiment.network.bucket *= speed * around();
    experiment.network.buffer *= around();
    experiment.network.loss *= around();
    const Seconds round_trip = experiment.flows[0].source.round_trip * around();
    for (FlowPlan& plan : experiment.flows) {
        plan.source.round_trip = round_trip;
        plan.answers = {std::size_t(double(plan.answers.bytes) * speed * around()), plan.answers.pause * around()};
    }
    return hazard;
}

} // namespace pricemark::test
