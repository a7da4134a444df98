#include "tests/support/conversations.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

using ManyPaths = RootTest;

// A server's clients, whose acknowledgements come later by what a queue would have delayed the data.
TEST_F(ManyPaths, EachOf3000HasAnEventAsLongAsItsQueue)
{
    constexpr unsigned paths = 3000;
    const Chain chain(0);
    // With room to spare, since a connection has only four places to choose from.
    const Service receiver = start(chain.receiver(), "receiver --dev in --max-flows 524288");
    const RawSocket server(chain.receiver(), "in");
    const RawSocket clients(chain.sender(), "out");
    Conversations talks(paths, not_ect);
    std::multimap<Seconds, Bytes> answers;
    const Seconds begin = now();
    for (unsigned turn = 0; turn < 130 * paths; turn++) {
        const Seconds time = 100ms * (double(turn) / paths);
        if (turn % 30 == 0)
            std::this_thread::sleep_for(begin + time - now());
        // It fills and drains in 0.4 s, and is over 10 ms for 3 s.
        const Seconds queue = 40ms * std::clamp<double>(std::min(time - 5900ms, 9100ms - time) / 400ms, 0.0, 1.0);
        const auto send = [&](const Bytes& frame, bool is_servers) {
            if (is_servers)
                server.send(frame);
            else
                answers.emplace(now() + queue, frame);
        };
        talks.go_on(now(), send, queue);
        while (!answers.empty() && answers.begin()->first <= now())
            clients.send(answers.extract(answers.begin()).mapped());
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
