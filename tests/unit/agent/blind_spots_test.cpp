#include "agent/doubts/blind_spots.h"

#include "agent/doubts/devices.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

/// A link of 8 Mbit/s, with packets of 1,000 bytes.
class BlindSpotsTest : public testing::Test {
protected:
    struct Second {
        double on_wire = 900;
        double through_qdisc = 900;
        double seen = 900;
        double held_back = 0;
        double out_of_scope = 0;
        bool has_priced = true;
    };

    /// Returns the causes afterwards.
    std::vector<std::string> pass(int seconds, const Second& each)
    {
        for (int i = 0; i < seconds; i++) {
            spots.add(counts, kind);
            counts.time += 1s;
            counts.device.packets += each.on_wire;
            counts.device.bytes += 1000 * each.on_wire;
            counts.qdisc.packets += counts_packets ? each.through_qdisc : 0;
            counts.qdisc.bytes += 1000 * each.through_qdisc;
            counts.qdisc.held_back_bytes += 1000 * each.held_back;
            counts.marker_count += 1000 * each.seen;
            counts.passed_over += each.out_of_scope;
            counts.has_priced = each.has_priced;
        }
        std::vector<std::string> causes;
        for (const Trouble& doubt : spots.doubts(kind))
            causes.push_back(doubt.cause);
        return causes;
    }

    BlindSpots spots;
    Witnesses counts;
    bool counts_packets = true; ///< whether the qdisc does
    LinkKind kind = {.rate = BitRate{8e6}};
};

TEST_F(BlindSpotsTest, ADoubtEndsWhenItIsRefutedOrHasGoneUntestedForLong)
{
    EXPECT_THAT(pass(10, {}), IsEmpty());
    EXPECT_THAT(pass(3, {.seen = 10}), ElementsAre("unseen"));
    EXPECT_THAT(pass(2, {}), IsEmpty());
    EXPECT_THAT(pass(3, {.through_qdisc = 5, .seen = 5}), ElementsAre("bypassed"));
    EXPECT_THAT(pass(100, {0, 0, 0}), ElementsAre("bypassed"));
    EXPECT_THAT(pass(30, {0, 0, 0}), IsEmpty());
}

TEST_F(BlindSpotsTest, CountersThatComeLateAreNoDoubt)
{
    for (int i = 0; i < 5; i++) {
        EXPECT_THAT(pass(1, {.on_wire = 0}), IsEmpty());
        EXPECT_THAT(pass(1, {.through_qdisc = 0, .seen = 0}), IsEmpty());
    }
}

TEST_F(BlindSpotsTest, AVirtualMachinesLargePacketsAreNoDoubt)
{
    counts_packets = false;
    EXPECT_THAT(pass(5, {}), IsEmpty());
}

TEST_F(BlindSpotsTest, ADeepQueueThatOnlyDrainsIsNoDoubt)
{
    counts.qdisc.backlog_bytes = 9e6;
    for (int i = 0; i < 9; i++) {
        EXPECT_THAT(pass(1, {.seen = 0}), IsEmpty());
        counts.qdisc.backlog_bytes -= 900e3;
    }
}

TEST_F(BlindSpotsTest, OnlyABusyLinkWithEctOutOfScopeAndNoneInItIsInDoubt)
{
    EXPECT_THAT(pass(5, {.has_priced = false}), IsEmpty()) << "hosts without ECN";
    EXPECT_THAT(pass(5, {.out_of_scope = 800}), IsEmpty());
    EXPECT_THAT(pass(5, {200, 200, 200, 0, 200, false}), IsEmpty()) << "it has room";
    EXPECT_THAT(pass(3, {.out_of_scope = 900, .has_priced = false}), ElementsAre("out_of_scope"));
    kind.has_scope = false;
    EXPECT_THAT(pass(2, {.out_of_scope = 900, .has_priced = false}), IsEmpty()) << "it only watches";
}

TEST_F(BlindSpotsTest, AFullDeviceIsADoubtUnlessItsDriverCountsWhatItHolds)
{
    EXPECT_THAT(pass(3, {.held_back = 900}), ElementsAre("full_device"));
    kind.hides_ring = false;
    EXPECT_THAT(pass(2, {.held_back = 900}), IsEmpty());

    const Scratch scratch;
    for (const char* queue : {"tx-0", "tx-1"}) {
        std::filesystem::create_directories(scratch.path(fmt::format("eth0/queues/{}/byte_queue_limits", queue)));
        static_cast<void>(scratch.write(fmt::format("eth0/queues/{}/byte_queue_limits/inflight", queue), "3000\n"));
    }
    static_cast<void>(scratch.write("eth0/ifindex", "2\n"));
    Interface link;
    link.name = "eth0";
    link.index = 2;
    EXPECT_EQ(bytes_in_driver(link, scratch.path("")), 6000);
    link.index = 3;
    EXPECT_EQ(bytes_in_driver(link, scratch.path("")), 0) << "that is another namespace's eth0";
}

} // namespace
} // namespace pricemark::test
