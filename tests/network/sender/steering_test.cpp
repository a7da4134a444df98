// The whole loop through real queues. The limits allow for a busy machine; `make bench-control` has the targets.
#include "lab/control/experiment.h"
#include "tests/support/control.h"

namespace pricemark::test {
namespace {

/// A flow that only CUBIC held would keep the queue far above this.
constexpr Seconds short_queue = 10ms;

class Loop : public RootTest {
protected:
    ExperimentResult measure(const Experiment& experiment)
    {
        return run_experiment(experiment, LabSender(pricemark("")[0]), interrupts);
    }

    static void expect_full_and_short(const ExperimentResult& result)
    {
        for (const ExperimentResult::Link& link : result.links) {
            EXPECT_GT(link.utilisation, 0.85);
            EXPECT_LT(link.mean_queue, short_queue);
        }
    }

    Interrupts interrupts;
};

TEST_F(Loop, APathWithNoDelayNeedsNoSysctl)
{
    expect_full_and_short(measure({.flows = std::vector<FlowPlan>(4, {.source = {0s}}),
                                   .network = {.links = {BitRate{35e6}}, .shaper = Shaper::htb, .has_signals = true},
                                   .warm_up = 5s, // with signals, the start's queue and the dip after it can take 4 s
                                   .duration = 2s}));
}

TEST_F(Loop, ALongPathIsSteadyAndHasItsShare)
{
    const ExperimentResult result = measure({.flows = {{.source = {300ms}}, {.source = {300ms}}, {.source = {5ms}}},
                                             .network = {.links = {BitRate{20e6}}},
                                             .warm_up = 8s,
                                             .duration = 4s});
    expect_full_and_short(result);
    EXPECT_GT(result.jain_index(), 0.9);
}

TEST_F(Loop, EachOfTwoRoutesHasItsOwnPrice)
{
    expect_full_and_short(
        measure({.flows = {{}, {.dscp = second_route_dscp}},
                 .network = {.links = {BitRate{40e6}}, .second_route = BitRate{10e6}, .has_signals = true},
                 .warm_up = 3s,
                 .duration = 2s}));
}

TEST_F(Loop, FollowsAChangeOfCapacity)
{
    const ExperimentResult result =
        measure({.flows = {{}, {}}, .steps = {{2s, {10e6}}, {4s, {50e6}}}, .warm_up = 5s, .duration = 1s});
    EXPECT_LT(result.time_until(2s, [](const auto& moment) { return moment.queue < 3 * short_queue; }), 1500ms);
    expect_full_and_short(result);
}

struct Crowding {
    const char* name;
    const char* agent; ///< empty for rules that give each packet its class
    const char* shared;
    bool has_classes = false;
};

class BesideCubic : public ControlTest, public testing::WithParamInterface<Crowding> {};

TEST_P(BesideCubic, KeepsAShareAndSteersAgainOnceItHasLeft)
{
    if (GetParam().has_classes) {
        for (const char* command : {"qdisc add dev out root handle 1: htb default 2",
                                    "class add dev out parent 1: classid 1:1 htb rate 30mbit quantum 1514",
                                    "class add dev out parent 1: classid 1:2 htb rate 200mbit quantum 1514",
                                    "qdisc add dev out parent 1:1 bfifo limit 75000",
                                    "filter add dev out parent 1: protocol ip u32 match ip dsfield 0 0xfc flowid 1:1"})
            router().run(std::string("tc ") + command);
    } else {
        chain->shape(1, {30e6}, 20ms); // shares move at losses, which a longer buffer would make rare
    }
    start_sender("");
    const Scratch scratch;
    scratch.write("rules", "[agent]\nclassify = ['1:1 dscp 0', '1:2 dscp 8']\n");
    start_daemons(*GetParam().agent != 0 ? GetParam().agent : "--config " + scratch.path("rules"), GetParam().shared);
    std::optional<Flow> elsewhere; // its rate must not pass for a share of our class
    if (GetParam().has_classes)
        elsewhere.emplace(chain->sender(), chain->receiver(), chain->receiver_address(), FlowOptions{.dscp = 8});
    const Flow steered = flow();
    const auto is = [&](const char* state) { return sender->status()["connections"][state] == 1; };
    ASSERT_TRUE(eventually([&] { return is("steered") && steered.received_bytes() > 1e6; }));
    {
        const Flow rival(chain->sender(), chain->receiver(), chain->receiver_address());
        std::this_thread::sleep_for(3s); // by now, the price would be at its highest without the limit
        const std::array before = {steered.received_bytes(), rival.received_bytes()};
        EXPECT_TRUE(eventually([&] { return is("competing"); }));
        std::this_thread::sleep_for(4s);
        const double ratio = (steered.received_bytes() - before[0]) / (rival.received_bytes() - before[1]);
        fmt::print("{:.2f} of the rival's rate\n", ratio);
        // The docs have 0.6 to 0.7 for so short a path, and ModelLoop holds their figures over a longer time. Here one
        // loss takes three tenths off, and a class loses whole bursts.
        EXPECT_THAT(ratio, AllOf(testing::Gt(GetParam().has_classes ? 1 / 3.0 : 0.5), testing::Lt(1.5)));
        // The price allows a fair share by now. But the flow's large bursts carry few probes, so it may hear that late.
        double limit = 0;
        EXPECT_TRUE(eventually([&] {
            limit = pacing_limit(steered.sending_socket());
            return limit > 9e6 && limit < 32e6;
        })) << limit;
    }
    EXPECT_TRUE(eventually([&] { return is("steered"); }, 6s));
    EXPECT_TRUE(runs_at(steered, 24e6));
}

INSTANTIATE_TEST_SUITE_P(
    , BesideCubic,
    testing::Values(Crowding{"at_xdp", "--law steering --hook xdp --ingress in", "--full-scale 100%"},
                    Crowding{"in_a_class", "", "--signals all", true},
                    Crowding{"in_the_chosen_class", "--law steering --class 1:1 --dscp 0", "--full-scale 100%", true}),
    [](const auto& each) { return each.param.name; });

} // namespace
} // namespace pricemark::test
