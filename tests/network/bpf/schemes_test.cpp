#include "common/protocol/scheme.h"
#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

class Schemes : public RootTest, public testing::WithParamInterface<Scheme> {};
INSTANTIATE_TEST_SUITE_P(, Schemes, testing::ValuesIn(schemes), [](const auto& each) {
    std::string name(each.param.name);
    std::ranges::replace(name, '-', '_');
    return name;
});

TEST_P(Schemes, GiveTheRightAnswerThroughThreeRouters)
{
    const Scheme& scheme = GetParam();
    PricedPath path;
    path.start_all(fmt::format("--scheme {} --signals none", scheme.name),
                   {scheme.mark == PM_ECT0 ? "--origin" : "", PricedPath::xdp, "", ""});
    const Iperf transfer = path.iperf();
    if (scheme.rule == PM_RULE_DMTM) {
        EXPECT_NEAR(path.settled_price(), 0.7, 0.005);
        // 70% of the packets are marked, which in the dual means ECT(0).
        const Json codepoints = path.receiver->path_from(Chain::address(0))["codepoints"];
        EXPECT_EQ(codepoints["ect1"] > codepoints["ect0"], scheme.mark == PM_ECT1);
    } else if (scheme.rule == PM_RULE_BASE_TWO) {
        EXPECT_NEAR(path.settled_price(PM_IPV4, 4.0 / 256), 1.3, 4.0 / 512);
        for (const auto& [hop, price] : {std::pair{1, 0.0}, {2, 0.2}, {3, 0.7}, {4, 0.4}})
            EXPECT_NEAR(metric(*path.receiver, "pricemark_path_hop_price", fmt::format("hop=\"{}\"", hop)).value_or(9),
                        price, 1.0 / 512);
    } else {
        // Bounds 0.05 apart are 2.3 standard errors each way, which makes the tolerance 4.6 of them.
        EXPECT_NEAR(path.settled_price(PM_IPV4, 0.05), 1.3, 0.05);
    }
}

TEST_F(QueueTest, ANonlinearMappingCarriesTheSameDelay)
{
    chain->shape(1, {20e6}, 200ms);
    const Service agent = start(router(), "agent --dev out --to any --mapping logarithmic");
    const Service receiver = start(chain->receiver(), "receiver --dev in --mapping logarithmic");
    const Flow flow = load(30'000);
    ASSERT_TRUE(eventually([&] { return flow.received_bytes() > 2e6; }));
    const auto [pinged, estimated] = ping_beside(receiver, "pricemark_path_delay_seconds");
    EXPECT_NEAR(estimated, pinged, 0.15 * pinged);
    EXPECT_GT(metric(receiver, "pricemark_path_price"), 2 * pinged / 0.1);
}

} // namespace
} // namespace pricemark::test
