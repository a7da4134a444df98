// `run --shape` with the qdiscs of Debian's kernel.
#include <csignal>

#include "tests/support/shaping_gateway.h"

namespace pricemark::test {
namespace {

class DebianShaper : public ShapingGateway {
protected:
    /// A call's packets are those of a ping from the laptop, 50 a second.
    void expect_call_beside_upload(const char* qdisc)
    {
        const std::string call = "ping -i 0.02 -s 160 " + line->far_address();
        const double distance = std::ranges::min(round_trips_in(line->laptop().run(call + " -c 100")));
        std::unique_ptr<Process> caller;
        const LineRecord::Summary upload = line->play([&](Seconds time, const auto&) {
                                                   if (time == 10s)
                                                       caller = line->laptop().start(words_of(call + " -w 19"));
                                               })[outward]
                                               .between(10s);
        std::vector<double> trips = round_trips_in(caller->finish());
        std::ranges::sort(trips);
        const double p95 = trips.at(trips.size() * 95 / 100) - distance;
        fmt::print("{}: {:.0f}% used; the call waits {:.1f} ms at p95, and the modem holds {}\n", qdisc,
                   100 * upload.used, 1e3 * p95, to_string(upload.p95));
        EXPECT_EQ(shaper("up")["qdisc"], qdisc);
        EXPECT_EQ(shaper("down")["qdisc"], qdisc);
        EXPECT_GT(upload.used, 0.85);
        EXPECT_LT(p95, 0.02);
    }

    static LinePlan slow_line()
    {
        LinePlan plan = steady_line({5e6});
        plan.length = 30s;
        plan.reading_period = 50ms; // each reading holds up the guest's one CPU
        return plan;
    }
};

TEST_F(DebianShaper, UnderCakeACallBesideAnUploadHardlyWaits)
{
    build(slow_line());
    const std::string before = set_up();
    start_run("--dev out");
    expect_call_beside_upload("cake");
    EXPECT_THAT(set_up(), AllOf(HasSubstr("dual-srchost nat"), HasSubstr("dual-dsthost nat")));
    stop(SIGTERM);
    EXPECT_EQ(set_up(), before);
}

TEST_F(DebianShaper, WithoutCakeItTakesFqCodel)
{
    build(slow_line());
    std::filesystem::permissions(
        scratch.write(
            "tc", fmt::format("#!/bin/sh\ncase $* in *cake*) exit 2;; esac\nexec {} \"$@\"\n", *find_program("tc"))),
        std::filesystem::perms::owner_all);
    daemon.emplace(gateway(), Words{"env", "PATH=" + scratch.path(""), PRICEMARK_BINARY, "run", "--history", "off",
                                    "--dev", "out", "--shape", "out"});
    expect_call_beside_upload("htb with fq_codel");
}

TEST_F(DebianShaper, ACakeThatIsThereKeepsAllButItsRate)
{
    build();
    gateway().run("tc qdisc add dev out root cake bandwidth 30mbit diffserv4 nat overhead 18 mpu 64");
    gateway().run("tc qdisc add dev out clsact");
    const std::string before = gateway().run("tc qdisc show dev out root");
    start_run("--dev out --shape-up ..7mbit");
    EXPECT_EQ(gateway().run("tc qdisc show dev out root"), std::string(before).replace(before.find("30Mbit"), 2, "7"));
    stop(SIGKILL);
    EXPECT_THAT(run(gateway(), pricemark("unshape")).output,
                AllOf(HasSubstr("put back the rate of out"), HasSubstr("removed pmdown")));
    EXPECT_EQ(gateway().run("tc qdisc show dev out root"), before);
}

} // namespace
} // namespace pricemark::test
