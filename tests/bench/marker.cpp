#include "agent/routes/route_watch.h"
#include "tests/bench/repeats.h"

// After the types of their memory.
#include <bench_marker_tc.skel.h>
#include <bench_marker_tc_in_place.skel.h>
#include <bench_marker_xdp.skel.h>

namespace pricemark::test {
namespace {

/// Times one build of the marker.
class MarkerRows {
public:
    MarkerRows(const char* name, Hook hook, const LoadedMarker::Load& load)
        : name_(name), hook_(hook), marker_(hook, "--to any", load), visit_(marker_.router()),
          routes_(marker_.marker().program().memory.routing)
    {
        marker_.router().run("ip route add 198.19.0.0/16 via 198.18.1.2");
        marker_.router().run("ip route add 2001:db8:19::/64 via 2001:db8:1::2");
    }

    struct Case {
        const char* flags = "";
        Packet packet = {};
        pm_outcome expected = PM_MARKED;
        Variety variety = {};
    };

    /// Against an empty program.
    void compare(const std::string& what, const Case& chosen, Target target = {})
    {
        const auto times = interleave(repeat_rounds, {empty(), added(chosen)});
        report(fmt::format("{}, {}", name_, what), divide(add(times[0], times[1]), times[0]), "×", target,
               fmt::format("{:.1f} + {:.1f} ns", median(times[0]), median(times[1])));
    }

    /// Whole times, as the target has them: the marker with its hook's own cost.
    void compare_signals()
    {
        const auto times =
            interleave(repeat_rounds, {empty(), added({}), added({"--signals all"}), added({"--table random"})});
        const Rounds with = add(times[0], times[2]);
        report_times(fmt::format("{}, DMTM with `--signals all`, against without", name_), with,
                     add(times[0], times[1]), at_most(1.15));
        report_times("the same, against `--table random`, whose marks the CPU cannot predict either", with,
                     add(times[0], times[3]));
    }

    void compare_flows(const char* what, const char* flags, int version, Target target)
    {
        const auto times =
            interleave(repeat_rounds, {added({flags, {.version = version}, PM_MARKED, {1'000'000, 1000}}),
                                       added({flags, {.version = version}})});
        report_times(fmt::format("{}, IPv{}, {}", name_, version, what), times[0], times[1], target);
    }

    [[nodiscard]] const Host& router() const { return marker_.router(); }

private:
    [[nodiscard]] Repeater repeater(Case chosen)
    {
        if (chosen.packet.dst.empty())
            chosen.packet.dst = chosen.packet.version == 4 ? "198.19.0.0" : "2001:db8:19::";
        return {marker_.marker().program(), hook_, chosen.packet, chosen.variety, marker_.ifindex()};
    }

    std::function<double()> empty()
    {
        return [each = repeater({})] { return each.time("empty"); };
    }

    /// Half the packets are marked, unless none should be.
    std::function<double()> added(const Case& chosen)
    {
        const auto settings = settings_from<AgentSettings>(
            fmt::format("--dev out --to 198.19.0.0/16 2001:db8:19::/64 {}", plain(chosen.flags)));
        const std::uint32_t level = settings.shared.level(chosen.expected == PM_UNCHANGED ? 0 : 0.5);
        return [this, settings, level, expected = chosen.expected, each = repeater(chosen), link = marker_.ifindex()] {
            marker_.marker().configure(settings);
            marker_.marker().set_levels({{link, level, {39'000, 39'000, 39'000}, true, 1}});
            marker_.marker().renew_lease();
            const std::uint64_t before = marker_.count(expected);
            const double time = each.added();
            if (marker_.count(expected) - before < repeats / 10)
                throw Error("too few packets were {}, so the wrong code was timed", outcome_names[expected]);
            return time;
        };
    }

    const char* name_;
    Hook hook_;
    LoadedMarker marker_;
    Host::Visit visit_;
    RouteWatch routes_;
};

Packet datagram(int version)
{
    return {.version = version, .protocol = 17, .transport = udp(Bytes(100, 0))};
}

void compare_kinds(MarkerRows& rows, Target usual)
{
    rows.compare("DMTM, IPv4 TCP", {}, usual);
    rows.compare("DMTM, IPv4 UDP", {"", datagram(4)});
    rows.compare("DMTM, IPv6 TCP", {"", {.version = 6}});
    rows.compare("DMTM, IPv6 UDP", {"", datagram(6)});
    rows.compare("DMTM, IPv4 TCP, at price 0", {.expected = PM_UNCHANGED});
    rows.compare("RAM", {"--scheme ram", {.ttl = 63}});
    rows.compare("REM", {"--scheme rem"});
    rows.compare("out of scope", {"", {.dst = "198.18.0.0"}, PM_SKIP_OUT_OF_SCOPE});
    rows.compare("Not-ECT", {"", {.ecn = not_ect}, PM_SKIP_NOT_ECT});
    rows.compare_signals();
}

} // namespace

void bench_marker()
{
    {
        MarkerRows tc("TC", Hook::tc, MarkerProgram::load_either<bench_marker_tc_in_place_bpf, bench_marker_tc_bpf>);
        compare_kinds(tc, at_most(1.5));
    }
    MarkerRows("TC", Hook::tc, MarkerProgram::load<bench_marker_tc_bpf>)
        .compare("DMTM, IPv4 TCP, written through the helper", {});

    MarkerRows xdp("XDP", Hook::xdp, MarkerProgram::load<bench_marker_xdp_bpf>);
    compare_kinds(xdp, {});
    for (const int version : {4, 6}) {
        xdp.compare_flows("a million flows to 1,000 destinations, against one flow", "", version, at_most(1.5));
        xdp.compare_flows("the same with `--signals all`", "--signals all", version, at_most(1.5));
    }
    xdp.router().run("ip rule add from 192.0.2.0/24 table 7");
    for (const int version : {4, 6})
        xdp.compare_flows("the same under a rule by source, which needs a lookup for each flow", "", version, {});
}

} // namespace pricemark::test
