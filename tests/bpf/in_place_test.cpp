// The TC marker's two ways to write: bpf/marker/in_place.h, and the helper.
#include <bpf/bpf.h>

#include "common/daemon/log.h"
#include "lab/net/flow.h"
#include "tests/support/network.h"
#include "tests/support/programs.h"

namespace pricemark::test {
namespace {

class InPlace : public RootTest {
protected:
    void SetUp() override
    {
        RootTest::SetUp();
        if (IsSkipped() || HasFailure())
            return;
        if (read_file("/sys/kernel/btf/vmlinux").find("bpf_cast_to_kern_ctx") == std::string::npos)
            GTEST_SKIP() << "this kernel has only the helper";
        marker.emplace(Hook::tc);
        marker->set_price(1);
    }

    [[nodiscard]] const MarkerProgram& program() { return marker->marker().program(); }

    /// Puts a program that leaves Ethernet frames alone in the place of the writers.
    void disarm_writers()
    {
        const int idle = program().entry_points().on_raw_ip;
        for (const std::uint32_t family : {PM_IPV4, PM_IPV6})
            ASSERT_EQ(bpf_map_update_elem(map_named(program(), "flippers"), &family, &idle, BPF_ANY), 0);
    }

    std::optional<LoadedMarker> marker;
};

TEST_F(InPlace, TakesEveryUsualPacketThatIsNoClone)
{
    EXPECT_EQ(marker->pass({}), ect1);
    EXPECT_EQ(marker->pass({.version = 6}), ect1);
    EXPECT_EQ(marker->count(PM_MARKED), 2);
    disarm_writers();
    EXPECT_EQ(marker->pass({}), ect0);
    EXPECT_EQ(marker->pass({.version = 6}), ect0);
}

TEST_F(InPlace, NeverTakesAClone)
{
    // TCP keeps each segment until it is acknowledged, and sends a clone.
    disarm_writers();
    const Chain chain(0);
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    const Host::Visit visit(chain.sender());
    Netlink netlink;
    const Interface out = list_interfaces(netlink).at("out");
    marker->marker().set_levels({{unsigned(out.index), PM_FULL_SCALE}});
    const auto attachment = attach_tc(program().entry_points(), out, Direction::egress, TcApi::automatic, log::warn_of);
    const Flow flow(chain.sender(), chain.receiver(), chain.receiver_address());
    EXPECT_TRUE(eventually([&] {
        marker->marker().renew_lease();
        return metric(receiver, "pricemark_path_packets_total", "ect1") > 1000;
    }));
}

TEST_F(InPlace, TheHelperTakesOverWhenTheWritersAreGone)
{
    for (const std::uint32_t family : {PM_IPV4, PM_IPV6})
        ASSERT_EQ(bpf_map_delete_elem(map_named(program(), "flippers"), &family), 0);
    EXPECT_EQ(marker->pass({}), ect1);
    EXPECT_EQ(marker->pass({.version = 6}), ect1);
    EXPECT_EQ(marker->count(PM_MARKED), 2);
}

TEST_F(InPlace, AChecksumFromTheNicStaysRight)
{
    // From Linux 6.11, this flag gives the packet such a checksum, and fails the run if it is wrong afterwards.
    constexpr unsigned checksum_complete = 1U << 2;
    marker->marker().set_levels({{1, PM_FULL_SCALE}}); // a test run's packet is on loopback
    for (const int version : {4, 6}) {
        const Packet packet{.version = version};
        Bytes frame = packet.frame();
        bpf_test_run_opts run{};
        run.sz = sizeof run;
        run.data_in = run.data_out = frame.data();
        run.data_size_in = run.data_size_out = std::uint32_t(frame.size());
        run.flags = checksum_complete;
        marker->marker().renew_lease();
        const int result = bpf_prog_test_run_opts(program().entry_points().on_ethernet, &run);
        if (result == -EINVAL)
            GTEST_SKIP() << "this kernel cannot check it";
        EXPECT_EQ(result, 0) << "IPv" << version;
        EXPECT_EQ(frame, packet.with(ect1).frame());
    }
}

} // namespace
} // namespace pricemark::test
