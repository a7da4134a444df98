#include "tests/support/network.h"

namespace pricemark::test {
namespace {

using ManyPaths = RootTest;

// The segments' timestamps are set back by what a queue would have delayed them.
TEST_F(ManyPaths, EachOf3000HasAnEventAsLongAsItsQueue)
{
    constexpr unsigned paths = 3000;
    const Chain chain(0);
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    const RawSocket wire(chain.sender(), "out");
    const Seconds begin = now();
    for (unsigned round = 0; round < 120; round++) {
        for (unsigned first = 0; first < paths; first += 30) {
            std::this_thread::sleep_for(begin + 100ms * (round + double(first) / paths) - now());
            const Seconds stamped = now() - (round >= 60 && round < 90 ? 40ms : 0ms);
            const Bytes options = Bytes{1, 1} + timestamp_option(std::uint32_t(stamped / 1ms));
            send_from_sources(wire, {.ecn = not_ect, .transport = tcp(100 * round, options)}, first, first + 30);
        }
    }
    std::vector<double> lengths;
    for (const Json page = Json::parse(receiver.get("/events")); const Json& event : page["events"]) {
        lengths.push_back(event["seconds"]);
        ASSERT_NEAR(event["peak_delay_seconds"], 0.04, 0.006) << event;
    }
    ASSERT_EQ(lengths.size(), paths);
    fmt::print("{} events of {:.2f} to {:.2f} s\n", lengths.size(), std::ranges::min(lengths),
               std::ranges::max(lengths));
    EXPECT_THAT(lengths, testing::Each(testing::DoubleNear(3, 0.45)));
}

} // namespace
} // namespace pricemark::test
