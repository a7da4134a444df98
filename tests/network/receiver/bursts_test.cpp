// That the receiver's figures for bursts reach its users. `make test-accuracy` judges how right they are.
#include "tests/support/bursts.h"

namespace pricemark::test {
namespace {

using RealBursts = RootTest;

TEST_F(RealBursts, ShowAsAMeanWithATailAHistogramAndTheirLink)
{
    const BurstyPath rig(45ms, 0.2, "--signals all");
    const Json link_id = rig.agent->status()["links"][0]["link_id"];
    Json path;
    ASSERT_TRUE(eventually([&] {
        path = rig.path();
        return path["signals"]["bottleneck"]["state"] == "named" && path["distribution"]["p99"].is_number();
    })) << path;
    EXPECT_EQ(path["signals"]["bottleneck"]["link_id"], link_id);
    EXPECT_EQ(path["price_is_mean"], true);
    EXPECT_LT(path["delay_seconds"], 0.015);
    EXPECT_GT(path["distribution"]["p99"], 0.02);
    const auto bucket = [&](const char* bound) {
        return metric(*rig.receiver, "pricemark_path_queue_delay_seconds_bucket", bound).value_or(0);
    };
    EXPECT_GT(bucket("le=\"0.001\""), 0);
    const double short_waits = bucket("le=\"0.01\"");
    EXPECT_GT(bucket("le=\"0.1\""), 1.02 * short_waits);
}

using Devices = RootTest;

TEST_F(Devices, APacketThatPassesAPortAndItsBridgeCountsOnce)
{
    const Chain chain(1);
    const Host& host = chain.receiver();
    const std::string address = chain.receiver_address();
    for (const std::string& command :
         Words{"link add br0 type bridge", "address flush dev in", "link set in master br0", "link set br0 up",
               "address add " + address + "/24 dev br0", "route add default via 198.18.1.1"})
        host.run("ip " + command);
    const Service agent = start(chain[1], "agent --dev out --to any --price 0.4");
    const Service receiver = start(host, "receiver --dev in br0");
    chain.sender().run("ping -q -c 1 -w 10 " + address);
    chain.sender().run("ping -q -Q 2 -c 300 -i 0.002 " + address);
    const Json path = receiver.path_from(Chain::address(0));
    EXPECT_EQ(path["packets"], 300) << path;
    EXPECT_EQ(receiver.status()["packets"]["sample"], 300);
    EXPECT_GE(receiver.status()["packets"]["seen_again"], 300);
}

} // namespace
} // namespace pricemark::test
