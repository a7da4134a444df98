// Real TCP, with default offloads, through three routers.
#include "common/text/strings.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

struct Hooks {
    std::string name;
    std::array<std::string, 4> flags;
};

class MainJob : public RootTest, public testing::WithParamInterface<Hooks> {};
INSTANTIATE_TEST_SUITE_P(
    , MainJob,
    testing::Values(Hooks{"tc", {}}, Hooks{"xdp", {PricedPath::xdp, PricedPath::xdp, PricedPath::xdp, "--hook xdp"}},
                    Hooks{"mixed", {"--tc-api clsact", PricedPath::xdp, "", ""}}),
    [](const auto& each) { return each.param.name; });

TEST_P(MainJob, DmtmGivesTheHighestPrice)
{
    PricedPath path;
    path.start_all("", GetParam().flags);
    for (const pm_family family : {PM_IPV4, PM_IPV6}) {
        const Iperf transfer = path.iperf(family);
        EXPECT_NEAR(path.settled_price(family), 0.7, 0.005);
    }
    EXPECT_NEAR(metric(*path.receiver, "pricemark_path_delay_seconds").value_or(0), 0.07, 0.0005);
    EXPECT_EQ(metric(path.agents[1], "pricemark_link_price", "dev=\"out\""), 0.7);
}

TEST_P(MainJob, RamGivesTheSum)
{
    PricedPath path;
    // An emulated CPU sends so few packets that each must have its own mark, and none may fade from the estimate.
    const bool emulated = patience() > 1;
    if (emulated)
        path.chain.sender().run("ip link set out gso_max_segs 1");
    auto flags = GetParam().flags;
    flags.back() += emulated ? " --window 10min" : "";
    path.start_all("--scheme ram", flags);
    for (const pm_family family : {PM_IPV4, PM_IPV6}) {
        const Iperf transfer = path.iperf(family, emulated ? "-M 200" : "");
        // Bounds 0.05 apart are 2.3 standard errors each way, which makes the tolerance 4.6 of them.
        EXPECT_NEAR(path.settled_price(family, 0.05), 1.3, 0.05);
    }
}

class Capture : public RootTest, public testing::WithParamInterface<const char*> {};
INSTANTIATE_TEST_SUITE_P(, Capture, testing::Values("", PricedPath::xdp),
                         [](const auto& each) { return each.index == 0 ? "tc" : "xdp"; });

TEST_P(Capture, HasNoWrongMarkAndNoBadChecksum)
{
    constexpr int packets = 10000;
    PricedPath path;
    path.start_all(plain(""), {GetParam(), GetParam(), GetParam(), ""});
    // A bucket of one frame cuts the large packets after they are marked, as a NIC would.
    path.chain[3].run("tc qdisc add dev out root tbf rate 200mbit burst 1600 limit 2000000");
    const Scratch scratch;
    const Iperf over_ipv4 = path.iperf(PM_IPV4);
    const Iperf over_ipv6 = path.iperf(PM_IPV6);
    path.chain.receiver().run(
        fmt::format("tcpdump -Z root -Q in -i in -s 128 -c {} -w {} tcp", packets, scratch.path("capture")));

    const std::string fields =
        Process(words_of(fmt::format(
                    "tshark -r {} -o ip.check_checksum:TRUE -T fields -e ip.dsfield.ecn -e ipv6.tclass.ecn -e "
                    "ip.checksum.status -e tcp.options.timestamp.tsval",
                    scratch.path("capture"))))
            .finish();
    std::map<std::string, int> count;
    for (const std::string_view line : split(fields, '\n')) {
        const auto cells = split(line, '\t');
        if (cells.size() != 4)
            continue;
        const bool is_ipv4 = !cells[0].empty();
        const std::string_view ecn = cells[is_ipv4 ? 0 : 1];
        const bool due = 45875 > std::stoul(std::string(cells[3])) % 65536 * 40503 % 65536; // round(0.7 * 65536)
        count["bad checksum"] += int(is_ipv4 && cells[2] != "1");
        count["wrong mark"] += int(ecn != "0" && ecn != (due ? "1" : "2"));
        count[fmt::format("IPv{} ecn {}", is_ipv4 ? 4 : 6, ecn)]++;
    }
    fmt::print("{}\n", Json(count).dump());
    EXPECT_EQ(count["bad checksum"], 0);
    EXPECT_EQ(count["wrong mark"], 0);
    for (const char* kind : {"IPv4 ecn 1", "IPv4 ecn 2", "IPv6 ecn 1", "IPv6 ecn 2"})
        EXPECT_GT(count[kind], 20) << kind;
}

} // namespace
} // namespace pricemark::test
