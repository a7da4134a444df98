#include <rapidcheck.h>

#include "bpf/packet/ecn.h"
#include "tests/bpf/hooks.h"

#include <marker_tc.skel.h> // after the type of its memory

namespace pricemark::test {
namespace {

/// The kernel's test harness itself refuses a frame too short for the IP header that its type promises.
bool harness_accepts(const Bytes& frame)
{
    const unsigned type = frame[12] * 256U + frame[13];
    return frame.size() >= 14U + (type == 0x0800 ? 20 : 0) + (type == 0x86dd ? 40 : 0);
}

/// Judged from the bytes alone: the first that differs must be the second of an IP header.
bool only_ect_flipped(const Bytes& before, Bytes after)
{
    if (before == after)
        return true;
    const auto at = std::size_t(std::ranges::mismatch(before, after).in1 - before.begin());
    if (before.size() != after.size() || at < 15 || at + 19 > before.size())
        return false;
    const std::uint8_t* header = &before[at - 1];
    const bool is_ipv4 = header[0] >> 4 == 4;
    const unsigned shift = is_ipv4 ? 0 : 4;
    const unsigned codepoint = before[at] >> shift & 3U;
    // The same sum means that a valid checksum stays valid, and a damaged header stays visibly damaged.
    if ((codepoint != ect0 && codepoint != ect1) || (is_ipv4 && ones_sum(header, 20) != ones_sum(&after[at - 1], 20)))
        return false;
    after[at] ^= std::uint8_t(3U << shift);
    if (is_ipv4)
        std::copy_n(header + 10, 2, &after[at + 9]);
    return before == after;
}

/// What the shared source gives when compiled as C++.
Bytes marked_in_user_space(Bytes bytes, const pm_wire& wire, unsigned level)
{
    pm_frame frame{bytes.data(), unsigned(bytes.size()), unsigned(bytes.size())};
    const pm_network network = pm_behind_ethernet(&frame, 0, nullptr);
    pm_packet packet{};
    if (!pm_is_ip(network.type) || !pm_parse_ip(&frame, pm_family_of(network.type), network.offset, nullptr, &packet))
        return bytes;
    const int probe_id = pm_probe_id(&packet, &wire);
    if (pm_ecn(&packet) == PM_ECT0 && probe_id >= 0 && level > golden_threshold(std::uint16_t(probe_id)))
        pm_flip_ect(&bytes[packet.offset], packet.family);
    return bytes;
}

class AnyFrame : public OnEachHook {};
PRICEMARK_ON_EACH_HOOK(AnyFrame);

TEST_P(AnyFrame, ComesOutUnchangedButForEcnAndChecksum)
{
    LoadedMarker marker(GetParam());
    LoadedReceiver receiver(GetParam(), "--from any --restore --tunnel-exit");
    int changed = 0;
    EXPECT_TRUE(rc::check([&] {
        const Scheme scheme = *rc::gen::elementOf(schemes);
        const Bytes frame = generate_damaged_frame();
        RC_PRE(harness_accepts(frame));
        marker.configure(fmt::format("--to any --origin --scheme {}", scheme.name));
        marker.set_price(0.7);
        const Bytes marked = marker.run(frame);
        changed += int(marked != frame);
        RC_ASSERT(only_ect_flipped(frame, marked));
        RC_ASSERT(only_ect_flipped(marked, receiver.run(marked)));
    }));
    EXPECT_GT(changed, 300) << "too few frames reached the code that writes";
}

// No frame leaves here, so none is ever timed, and each gets its link's price.
TEST_P(AnyFrame, IsMarkedTheSameOnAWatchedLink)
{
    LoadedMarker plain(GetParam());
    LoadedMarker watching(GetParam());
    plain.set_price(0.5);
    watching.set_price(0.5);
    pm_watched_link& link = watching.marker().watch(watching.marker().slot_of(watching.ifindex()), watching.ifindex());
    link.rule_kinds = (1U << PM_RULE_KINDS) - 1;
    EXPECT_TRUE(rc::check([&] {
        link.jobs = PM_STAMP | PM_COUNT_OFFERED | *rc::gen::element(PM_PRICE_BY_WAIT, PM_PRICE_BY_CLASS);
        const Bytes frame = generate_damaged_frame();
        RC_PRE(harness_accepts(frame));
        RC_ASSERT(watching.run(frame) == plain.run(frame));
    }));
    EXPECT_GT(watching.marker().counters().guessed_waits + watching.marker().counters().guessed_classes, 300)
        << "too few frames reached the code that watches";
}

TEST_F(RootTest, TcXdpAndUserSpaceAgree)
{
    LoadedMarker tc(Hook::tc);
    LoadedMarker by_helper(Hook::tc, "--to any", MarkerProgram::load<marker_tc_bpf>);
    LoadedMarker xdp(Hook::xdp);
    const Words settings = {"", "--probe ipid", "--probe payload", "--vxlan-inner-probe", "--inner-probe"};
    std::size_t cases = 0;
    pm_wire wire{};
    int changed = 0;
    EXPECT_TRUE(rc::check([&] {
        if (cases++ % 50 == 0) { // which takes far longer than a case
            const std::string& flags = settings[cases / 50 % settings.size()];
            for (LoadedMarker* marker : {&tc, &by_helper, &xdp})
                marker->configure("--to any " + flags);
            wire = settings_from<SharedSettings>(flags).wire();
        }
        const unsigned level = *rc::gen::resize(100, rc::gen::inRange(0U, 65537U));
        const Bytes frame = generate_damaged_frame();
        RC_PRE(harness_accepts(frame));
        for (LoadedMarker* marker : {&tc, &by_helper, &xdp})
            marker->set_level(level);
        const Bytes expected = marked_in_user_space(frame, wire, level);
        changed += int(expected != frame);
        RC_ASSERT(tc.run(frame) == expected);
        RC_ASSERT(by_helper.run(frame) == expected);
        // Damage to the destination or the TTL can make a packet one that the router would not forward.
        const auto unforwarded = [&] { return xdp.count(PM_SKIP_OTHER_LINK) + xdp.count(PM_SKIP_TTL); };
        const std::uint64_t before = unforwarded();
        const Bytes from_xdp = xdp.run(frame);
        RC_ASSERT(from_xdp == (unforwarded() == before ? expected : frame));
    }));
    EXPECT_GT(changed, 300) << "too few frames reached the code that writes";
    EXPECT_GT(xdp.count(PM_MARKED), 300);
}

} // namespace
} // namespace pricemark::test
