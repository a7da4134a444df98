#include "tests/support/unpriced.h"

namespace pricemark::test {

void PastAnAgent::SetUp()
{
    RootTest::SetUp();
    if (!IsSkipped() && !HasFailure())
        chain.emplace(2);
}

void PastAnAgent::start_all(const std::string& priced, const std::string& read)
{
    (*chain)[1].run(
        fmt::format("tc qdisc add dev {} root tbf rate 200mbit burst 2m latency 50ms", priced)); // no burst queues
    agent = start((*chain)[1], fmt::format("agent --dev {} --to any --signals all", priced));
    receiver = start(chain->receiver(), "receiver --signals all --dev " + read);
}

void PastAnAgent::expect_measured_as_ping(const std::string& address) const
{
    const double pinged = mean_round_trip(chain->sender().run("ping -q -c 110 -i 0.02 -W 1 " + address));
    const Json measured = path()["measured"];
    fmt::print("ping {:.2f} ms, measured {}\n", pinged * 1e3, measured.dump());
    ASSERT_TRUE(measured["delay_seconds"].is_number());
    EXPECT_NEAR(measured["delay_seconds"], pinged, std::max(0.15 * pinged, 0.002));
    EXPECT_EQ(measured["method"], "one_way");
}

void PastAnAgent::expect_finding(const std::string& words) const
{
    Json shown;
    ASSERT_TRUE(eventually([&] {
        return (shown = path())["measured"]["finding"].dump().find(words) != std::string::npos;
    })) << shown;
    EXPECT_NE(shown["signals"]["bottleneck"]["state"], "calm");
    EXPECT_TRUE(shown["signals"]["spare"]["value"].is_null()) << shown;
    EXPECT_THAT(run(chain->receiver(), pricemark("status")).output, HasSubstr(words));
}

} // namespace pricemark::test
