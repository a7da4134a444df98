#include <bpf/bpf.h>

#include <atomic>

#include "tests/bpf/hooks.h"

namespace pricemark::test {
namespace {

class Paths : public OnEachHook {};
PRICEMARK_ON_EACH_HOOK(Paths);

std::string source(int number)
{
    return fmt::format("2001:db8:9::{:x}", number + 1);
}

Bytes frame_from(int number)
{
    return Packet{.version = 6, .src = source(number)}.frame();
}

using Counts = std::multimap<std::string, std::uint64_t>;

Counts packets_by_source(LoadedReceiver& receiver)
{
    Counts counts;
    for (const PathReport& path : receiver.paths())
        counts.emplace(path.src, path.codepoints[PM_ECT0]);
    return counts;
}

TEST_P(Paths, AWrongHintCostsOnlyTime)
{
    LoadedReceiver receiver(GetParam(), "--max-paths 3");
    constexpr std::uint32_t last_slot = (1U << PM_SLOT_BITS) - 1;
    for (const std::uint32_t slot : {0U, 1U, 2U, 3U, last_slot})
        for (const int number : {0, 1}) {
            for (auto& set : receiver.observer().program().memory.hints)
                for (std::uint32_t& hint : set)
                    hint = (hint & ~last_slot) | slot;
            receiver.run(frame_from(number));
        }
    EXPECT_EQ(packets_by_source(receiver), Counts({{source(0), 5}, {source(1), 5}}));
}

TEST_P(Paths, AFlowThatHasLongBeenIdleIsFreedBeforeTheTicksCanWrap)
{
    LoadedReceiver receiver(GetParam(), "--max-flows 4");
    receiver.run(frame_from(0));
    receiver.run(frame_from(1));
    const int table = bpf_map__fd(receiver.observer().program().maps.flow_sets);
    const std::uint32_t only = 0;
    pm_flow_set set{};
    ASSERT_EQ(bpf_map_lookup_elem(table, &only, &set), 0);
    set.last_seen[0] -= std::uint32_t(61min / tick_length());
    set.last_seen[1] -= std::uint32_t(59min / tick_length());
    ASSERT_EQ(bpf_map_update_elem(table, &only, &set, BPF_ANY), 0);
    receiver.observer().expire(30s);
    std::vector<std::uint32_t> left;
    receiver.observer().for_each_flow([&](const pm_flow&, std::uint32_t index) { left.push_back(index); });
    EXPECT_THAT(left, testing::ElementsAre(1));
}

TEST_P(Paths, ARunThatInterruptsOthersLeavesTheirPacketsAlone)
{
    LoadedReceiver receiver(GetParam(), "", [&](ReceiverSettings settings) {
        settings.can_be_preempted = true;
        return ReceiverProgram::load(GetParam(), settings);
    });
    const ReceiverProgram& program = receiver.observer().program();
    auto copies = program.per_cpu<pm_receiver_cpu>();
    const std::size_t interrupted = copies.size() / PM_NESTED_RUNS * (PM_NESTED_RUNS - 1);
    for (pm_receiver_cpu& each : std::span(copies).first(interrupted)) {
        each.is_taken = 1;
        each.arrival.flow_hash = 77;
    }
    program.set_per_cpu(copies);
    for (int i = 0; i < 5; i++)
        receiver.run(frame_from(0));
    EXPECT_EQ(packets_by_source(receiver), Counts({{source(0), 5}}));
    EXPECT_EQ(receiver.observer().counters().outcomes[PM_READ_SAMPLE], 5);
    copies = program.per_cpu<pm_receiver_cpu>();
    for (const pm_receiver_cpu& each : std::span(copies).first(interrupted))
        EXPECT_EQ(each.arrival.flow_hash, 77);
}

TEST_P(Paths, AReusedSlotKeepsNothingOfItsLastPath)
{
    LoadedReceiver receiver(GetParam(), "--max-paths 1 --measure off");
    for (int i = 0; i < 5; i++)
        receiver.run(frame_from(0));
    receiver.observer().forget_all();
    receiver.run(frame_from(1));
    receiver.run(frame_from(0));
    EXPECT_EQ(packets_by_source(receiver), Counts({{source(1), 1}}));
    EXPECT_EQ(receiver.observer().counters().outcomes[PM_READ_TABLE_FULL], 1);
}

TEST_P(Paths, OneThatNeverGetsASampleStillMakesRoom)
{
    LoadedReceiver receiver(GetParam(), "--max-paths 1 --measure off");
    receiver.run(frame_from(0));
    receiver.observer().expire(-1s);
    receiver.run(frame_from(0)); // its flow has seen this probe id
    ASSERT_TRUE(receiver.paths().empty());
    receiver.observer().expire(-1s);
    receiver.run(frame_from(1));
    EXPECT_EQ(packets_by_source(receiver), Counts({{source(1), 1}}));
}

TEST_P(Paths, ThoseWithoutMarksAreBoundedAndTakeNoRoomFromThoseWith)
{
    LoadedReceiver receiver(GetParam(), "--max-paths 20 --max-flows 16 --max-exported 20");
    const auto flood = [&] {
        for (int number = 200; number < 800; number++)
            receiver.run(Packet{.version = 6, .ecn = not_ect, .src = source(number / 2)}.frame());
    };
    const auto marked = [&] {
        return std::ranges::count_if(receiver.paths(), [](const PathReport& path) { return path.samples > 0; });
    };
    flood();
    EXPECT_THAT(receiver.paths().size(), AllOf(testing::Gt(0), testing::Le(20)));
    for (int number = 0; number < 20; number++) {
        for (std::uint32_t tsval = 0; tsval < 8; tsval++)
            receiver.run(Packet{.version = 6, .transport = tcp_with_timestamp(tsval), .src = source(number)}.frame());
        receiver.observer().expire(30s);
        flood();
        ASSERT_EQ(marked(), number + 1);
    }
    EXPECT_EQ(receiver.observer().counters().outcomes[PM_READ_TABLE_FULL], 0);
}

TEST_P(Paths, AnUnusedSlotIsNotThePathBetweenZeroAddresses)
{
    LoadedReceiver receiver(GetParam(), "--group-ipv6 0");
    receiver.run(frame_from(0));
    receiver.run(frame_from(1));
    EXPECT_EQ(packets_by_source(receiver), Counts({{"::/0", 2}}));
}

TEST_P(Paths, CpusThatAddTheSamePathsLoseNoPacketAndNoSlot)
{
    // More than one batch of the reader's. The spare slot is for the CPU that loses the race for the last path.
    constexpr int paths = 1100;
    LoadedReceiver receiver(GetParam(), fmt::format("--max-paths {}", paths + 1));
    std::atomic<int> arrivals = 0;
    const auto send_all = [&] {
        for (int number = 0; number < paths; number++) {
            const Bytes frame = frame_from(number);
            // A barrier that sleeps would wake the second thread long after the first has finished.
            for (const int both = (arrivals++ | 1) + 1; arrivals < both;)
                std::this_thread::yield();
            receiver.run(frame);
        }
    };
    Counts expected;
    for (int number = 0; number < paths; number++)
        expected.emplace(source(number), 2);
    for (int round = 0; round < 3; round++) {
        receiver.observer().forget_all();
        std::jthread other(send_all);
        send_all();
        other.join();
        EXPECT_EQ(packets_by_source(receiver), expected);
    }
    receiver.run(frame_from(paths));
    EXPECT_EQ(receiver.observer().counters().outcomes[PM_READ_TABLE_FULL], 0);
}

} // namespace
} // namespace pricemark::test
