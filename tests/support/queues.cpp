#include "tests/support/queues.h"

#include "lab/statistics.h"

namespace pricemark::test {

void QueueTest::SetUp()
{
    RootTest::SetUp();
    if (!IsSkipped() && !HasFailure())
        chain.emplace(1);
}

Flow QueueTest::load(int window_bytes) const
{
    return {chain->sender(), chain->receiver(), chain->receiver_address(), {.window_bytes = window_bytes}};
}

std::pair<double, double> ping_beside(const Host& from, const std::string& address, const Service& service,
                                      std::string_view metric_name)
{
    const auto ping = from.start(words_of("ping -n -c 25 -i 0.05 -W 1 " + address));
    std::vector<double> values;
    while (!ping->wait(30ms * patience()))
        values.push_back(metric(service, metric_name).value_or(NAN));
    const double round_trip = quantile_of(round_trips_in(ping->finish()), 0.5);
    const double shown = std::isnan(mean_of(values)) ? NAN : quantile_of(values, 0.5);
    fmt::print("ping {:.2f} ms, {} {:.2f} ms\n", round_trip * 1e3, metric_name, shown * 1e3);
    return {round_trip, shown};
}

bool has_followed_a_rise(const Service& receiver, double above)
{
    const auto marks = [&] { return metric(receiver, "pricemark_path_samples_total").value_or(0); };
    if (!eventually([&] { return metric(receiver, "pricemark_path_price") > above; }))
        return false;
    const double enough = marks() + 300;
    return eventually([&] { return marks() >= enough; });
}

void expect_doubt(const Host& host, const Service& agent, const std::string& cause, const std::string& words)
{
    Json link;
    const auto is_the_cause = [&](const Json& doubt) { return doubt["cause"] == cause; };
    ASSERT_TRUE(eventually([&] {
        link = agent.status()["links"][0];
        return std::ranges::any_of(link["doubts"], is_the_cause);
    })) << link;
    EXPECT_EQ(link["doubts"].size(), 1) << link;
    EXPECT_EQ(metric(agent, "pricemark_link_in_doubt"), 1);
    EXPECT_EQ(metric(agent, "pricemark_link_doubt", cause), 1);
    EXPECT_THAT(run(host, pricemark("status")).output, HasSubstr(words));
    EXPECT_THAT(run(host, pricemark("doctor --dev " + link["dev"].get<std::string>())).output, HasSubstr(words));
}

testing::AssertionResult doubt_ends(const Service& agent)
{
    return eventually([&] { return metric(agent, "pricemark_link_in_doubt") == 0; })
               ? testing::AssertionSuccess()
               : testing::AssertionFailure() << agent.status();
}

void QueueTest::expect_delay_as_ping(std::string_view agent_flags) const
{
    const Service agent = start(router(), fmt::format("agent --dev out --to any --full-scale 1s {}", agent_flags));
    const Flow flow = load(150'000);
    ASSERT_TRUE(eventually([&] { return flow.received_bytes() > 1e6; }));
    const auto [pinged, priced] = ping_beside(agent, "pricemark_link_delay_seconds");
    EXPECT_GT(pinged, 0.02) << "there is no queue to measure";
    EXPECT_NEAR(priced, pinged, 0.15 * pinged) << agent.status();
    EXPECT_EQ(metric(agent, "pricemark_link_in_doubt"), 0) << agent.status();
}

} // namespace pricemark::test
