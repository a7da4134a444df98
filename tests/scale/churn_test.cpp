#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

using Churn = QueueTest;

TEST_F(Churn, While1024LinksComeAndGoAnothersPriceIsNever100MsOld)
{
    constexpr unsigned count = 1024;
    chain->shape(1, {10e6}, 100ms);
    const Service agent = start(router(), "agent --dev out pod* --to any");
    const Service receiver = start(chain->receiver(), "receiver --dev in");
    const Flow flow = load(60'000);
    ASSERT_TRUE(has_followed_a_rise(receiver, 0.2));

    std::atomic<unsigned> readings = 0;
    std::atomic<double> oldest = 0;
    const auto peak_age = [&] { return metric(agent, "pricemark_agent_price_age_peak_seconds").value_or(INFINITY); };
    std::jthread watcher([&](const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(100ms), readings++) {
            EXPECT_GT(metric(receiver, "pricemark_path_delay_seconds"), 0.015);
            EXPECT_EQ(agent.get("/healthz"), "true");
            oldest = std::max(oldest.load(), peak_age()); // which forgets after half a minute
        }
    });
    const Scratch scratch;
    const Host pods;
    const auto for_each_link = [&](const char* program, const std::string& command) {
        std::string commands;
        for (unsigned i = 0; i < count; i++)
            commands += fmt::format(fmt::runtime(command), i) + "\n";
        router().start({program, "-batch", scratch.write("commands", commands)})->finish(5min);
    };
    const auto comes_to = [&](long priced) {
        return eventually(
            [&] {
                std::this_thread::sleep_for(500ms);
                const auto has_price = [](const Json& link) { return link["price"].is_number(); };
                return std::ranges::count_if(agent.status()["links"], has_price) == priced;
            },
            2min);
    };
    const auto check_age = [&](const char* what, Seconds since) {
        const Seconds age(std::max(oldest.load(), peak_age()));
        fmt::print("{} in {}: the prices were at most {} old\n", what, to_string(now() - since), to_string(age));
        EXPECT_LT(age, 100ms) << what;
    };
    Seconds since = now();
    for_each_link("ip", "link add pod{0} up type veth peer eth{0} netns " + pods.path());
    pods.start({"sh", "-c", fmt::format("seq -f 'link set eth%g up' 0 {} | ip -batch -", count - 1)})->finish(5min);
    for_each_link("tc", "qdisc add dev pod{} root " + token_bucket({10e6}, 50ms));
    EXPECT_TRUE(comes_to(count)); // an agent takes so many in all
    check_age("they came", since);
    since = now();
    for_each_link("ip", "link del pod{}");
    EXPECT_TRUE(comes_to(1));
    check_age("they went", since);
    EXPECT_GT(readings, 20);
}

} // namespace
} // namespace pricemark::test
