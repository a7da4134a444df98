// Captures as people make them: on routers, of several interfaces, in parts, and from mirror ports.
#include "common/text/json.h"
#include "tests/support/basics.h"
#include "tests/support/captures.h"
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

constexpr unsigned count = 1500;

/// The nth packet of a flow, as a link at this price leaves it.
Packet marked(unsigned n, double price, std::uint8_t ttl = 63, const char* src = "")
{
    const auto probe = std::uint16_t(n);
    return {.ecn = is_due(probe, price) ? ect1 : ect0,
            .transport = tcp(100 * n, timestamp_option(probe)),
            .id = probe,
            .ttl = ttl,
            .src = src};
}

/// One frame a millisecond.
std::string pcap_of(unsigned link_type, const std::function<Bytes(unsigned)>& frame, unsigned first = 0,
                    unsigned end = count)
{
    std::string file = pcap_header(link_type);
    for (unsigned n = first; n < end; n++)
        file += pcap_record(1000ULL * n, frame(n));
    return file;
}

std::string at_price(double price, unsigned first = 0, unsigned end = count, const char* src = "")
{
    return pcap_of(
        1, [&](unsigned n) { return marked(n, price, 63, src).frame(); }, first, end);
}

class Captures : public testing::Test {
protected:
    Json analyze(const Words& files, const std::string& flags = "")
    {
        std::string arguments = "analyze " + plain(flags) + " --json";
        for (const std::string& file : files)
            arguments += " " + scratch.write(std::to_string(written++), file);
        const Outcome outcome = run(pricemark(arguments));
        EXPECT_EQ(outcome.status, 0) << outcome.errors;
        return Json::parse(outcome.output);
    }

    static void expect_prices(const Json& result, const std::vector<std::pair<const char*, double>>& points)
    {
        ASSERT_EQ(result["paths"].size(), 1) << result;
        const Json& path = result["paths"][0];
        EXPECT_EQ(path["state"], "ok");
        EXPECT_NEAR(path["price"], points.back().second, 0.003);
        ASSERT_EQ(path["points"].size(), points.size()) << path;
        for (std::size_t i = 0; i < points.size(); i++) {
            EXPECT_EQ(path["points"][i]["name"], points[i].first);
            EXPECT_NEAR(path["points"][i]["price"], points[i].second, 0.003);
        }
    }

    /// Each packet comes at price 0.2, and leaves 30 ms later at 0.6. The capture starts with a queue already there.
    static std::string on_router(std::string file,
                                 const std::function<std::string(std::uint64_t, const Packet&, bool leaves)>& record)
    {
        for (unsigned n = 30; n < count; n++)
            file += record(1000ULL * n, marked(n, 0.2, 64), false) + record(1000ULL * n + 1, marked(n - 30, 0.6), true);
        return file;
    }

    Scratch scratch;
    unsigned written = 0;
};

TEST_F(Captures, OnARouterShowThePriceBeforeAndAfterIt)
{
    const std::string cooked = on_router(pcap_header(276), [](std::uint64_t time, const Packet& packet, bool leaves) {
        return pcap_record(time, number(0x0800'0000, 4) + number(leaves ? 3 : 2, 4) + number(1, 2) +
                                     number(leaves ? 4 : 0, 1) + Bytes(9, 0) + packet.ip());
    });
    expect_prices(analyze({cooked}), {{"ifindex 2, in", 0.2}, {"ifindex 3, out", 0.6}});
    EXPECT_EQ(analyze({cooked})["paths"][0]["packets"], count - 30);
    EXPECT_THAT(run(pricemark(plain("analyze -")), cooked).output,
                testing::ContainsRegex(
                    "2.2 .* 0.(59|60).*\n  at ifindex 2, in .* 0.(19|20).*\n  at ifindex 3, out .* 0.(59|60)"));

    expect_prices(analyze({on_router(pcap_header(113),
                                     [](std::uint64_t time, const Packet& packet, bool leaves) {
                                         return pcap_record(time, number(leaves ? 4 : 0, 2) + Bytes(12, 0) +
                                                                      number(0x0800, 2) + packet.ip());
                                     })}),
                  {{"in", 0.2}, {"out", 0.6}});
    expect_prices(
        analyze({on_router(pcapng_section() + pcapng_interface(1, 96, "eth0") + pcapng_interface(101, 0, "tun0"),
                           [](std::uint64_t time, const Packet& packet, bool leaves) {
                               return pcapng_packet(leaves ? 1 : 0, time, leaves ? packet.ip() : packet.frame(),
                                                    leaves ? 2 : 1);
                           })}),
        {{"eth0, in", 0.2}, {"tun0, out", 0.6}});
    expect_prices(analyze({on_router(pcap_header(1), [](std::uint64_t time, const Packet& packet,
                                                        bool) { return pcap_record(time, packet.frame()); })}),
                  {{"TTL 64", 0.2}, {"TTL 63", 0.6}});
}

TEST_F(Captures, OtherPacketsAtAnotherPointAreAnotherRouteAndTheSameOnesCountOnce)
{
    std::string routes = pcapng_section() + pcapng_interface(1, 96, "") + pcapng_interface(1, 262144, "");
    std::string twice = routes;
    for (unsigned n = 0; n < count; n++) {
        routes += pcapng_packet(0, 1000ULL * n, marked(n, 0.6).frame()) +
                  pcapng_packet(1, 1000ULL * n, marked(n + 9000, 0.2).frame());
        twice += pcapng_packet(0, 1000ULL * n, marked(n, 0.6).frame()) +
                 pcapng_packet(1, 1000ULL * n, marked(n, 0.6).frame());
    }
    const Json path = analyze({routes})["paths"][0];
    EXPECT_NEAR(path["price"], 0.6, 0.003);
    EXPECT_EQ(path["routes"].size(), 2);
    EXPECT_EQ(path["packets"], 2 * count);
    expect_prices(analyze({twice}), {{"interface #1", 0.6}, {"interface #2", 0.6}});
    EXPECT_EQ(analyze({twice})["paths"][0]["packets"], count);
}

TEST_F(Captures, PartsAreOneInAnyOrderAndAnyPacking)
{
    const Json whole = analyze({at_price(0.6)});
    const auto packed = [](const char* tool, const std::string& file) { return run({tool, "-c"}, file).output; };
    EXPECT_EQ(analyze({packed("zstd", at_price(0.6, 1000)), packed("lz4", at_price(0.6, 0, 400)),
                       packed("gzip", at_price(0.6, 400, 1000))}),
              whole);
    EXPECT_THAT(analyze({at_price(0.6), ""})["warnings"].dump(), HasSubstr("is empty"));
    for (const char* tool : {"zstd", "lz4"}) {
        const std::string file = at_price(0.6);
        EXPECT_EQ(analyze({packed(tool, file.substr(0, 5000)) + packed(tool, file.substr(5000))}), whole) << tool;
        const std::string once = packed(tool, file.substr(0, 5000)) + packed(tool, file.substr(5000));
        EXPECT_THAT(analyze({once.substr(0, once.size() - 9)})["warnings"].dump(), HasSubstr("cut off")) << tool;
    }
}

TEST_F(Captures, AFileThatGoesBackInTimeGivesEveryPathAndEachOnesLatestPrice)
{
    const std::size_t header = pcap_header(1).size();
    const Json result = analyze({at_price(0.6, 60'000, 61'500) + at_price(0.2).substr(header) +
                                 at_price(0.4, 0, count, "198.18.0.9").substr(header)},
                                "--csv " + scratch.path("csv"));
    EXPECT_NEAR(result["paths"][0]["price"], 0.6, 0.003);
    EXPECT_EQ(result["paths"][0]["packets"], 2 * count);
    EXPECT_THAT(read_file(scratch.path("csv")), AllOf(testing::ContainsRegex("\n1.0+,198.18.0.1,[0-9.]*,0.(59|60)"),
                                                      testing::ContainsRegex("\n-59.0+,198.18.0.1,[0-9.]*,0.(19|20)"),
                                                      testing::ContainsRegex("\n-59.0+,198.18.0.9,[0-9.]*,0.(39|40)")));
}

TEST_F(Captures, LookInsideWhatMirrorsSend)
{
    using Wrap = std::function<Packet(const Packet&)>;
    const auto over = [](std::uint8_t protocol, Bytes bytes) {
        return Packet{.ecn = not_ect,
                      .protocol = protocol,
                      .transport = std::move(bytes),
                      .src = "198.19.0.1",
                      .dst = "198.19.0.2"};
    };
    const std::vector<std::pair<const char*, Wrap>> mirrors = {
        {"ERSPAN 0", [&](const Packet& p) { return over(47, number(0x0000'88be, 4) + p.frame()); }},
        {"ERSPAN 5",
         [&](const Packet& p) {
             return over(47, number(0x1000'88be'0000'0000, 8) + number(0x1000'0005'0000'0000, 8) + p.frame());
         }},
        {"ERSPAN 6",
         [&](const Packet& p) {
             return over(47, number(0x1000'22eb'0000'0000, 8) + number(0x2000'0006'0000'0000, 8) + number(1, 4) +
                                 Bytes(8, 0) + p.frame());
         }},
        {"GRE 7", [&](const Packet& p) { return over(47, number(0x2000'6558'0000'0007, 8) + p.frame()); }},
        {"VXLAN 8",
         [&](const Packet& p) {
             Bytes cut = p.frame();
             cut.resize(80);
             return over(17, udp(number(0x0800'0000'0000'0800, 8) + cut, 4789));
         }},
        {"Geneve 9",
         [&](const Packet& p) { return over(17, udp(number(0x0100'0800'0000'0900, 8) + Bytes(4, 0) + p.ip(), 6081)); }},
        {"TZSP 0", [&](const Packet& p) {
             return over(17, udp(Bytes{1, 0, 0, 1, 10, 1, 1, 0, 1} + p.frame(), 37008));
         }}};
    for (const auto& mirror : mirrors) {
        const Json result = analyze({pcap_of(1, [&](unsigned n) { return mirror.second(marked(n, 0.6)).frame(); })});
        expect_prices(result, {{fmt::format("inside {} from 198.19.0.1", mirror.first).c_str(), 0.6}});
        EXPECT_EQ(result["paths"][0]["src"], "198.18.0.1");
        EXPECT_EQ(result["codepoints"]["not_ect"], count);
    }
}

TEST_F(Captures, InATunnelThatTakesMarksItselfTheInnerPathStandsApart)
{
    const Json result = analyze({pcap_of(1, [](unsigned n) {
        return Packet{.protocol = 17,
                      .transport = udp(vxlan(marked(n, 0.6).frame()), 4789),
                      .id = std::uint16_t(n),
                      .src = "198.19.0.1"}
            .frame();
    })});
    ASSERT_EQ(result["paths"].size(), 1);
    EXPECT_EQ(result["paths"][0]["src"], "198.19.0.1");
    EXPECT_NEAR(result["tunnelled_paths"][0]["price"], 0.6, 0.003);
}

TEST_F(Captures, SayWhenNothingCouldBeRead)
{
    const std::string radio = pcapng_section() + pcapng_interface(105, 0, "wlan0") + pcapng_packet(0, 0, Bytes(40, 1));
    const Bytes huge = number(6, 4) + number(0x7fff'fff0, 4) + Bytes(40, 0);
    for (const auto& [file, said, status] :
         {std::tuple{radio, "802.11", 1},
          {pcap_header(1), "holds no frame", 0},
          {pcap_of(1, [](unsigned) { return Bytes(14, 0x90); }), "could be read as IP", 0},
          {pcapng_section() + std::string(huge.begin(), huge.end()), "no frame could be read", 1}}) {
        const Outcome outcome = run(pricemark("analyze -"), file);
        EXPECT_THAT(outcome.output, AllOf(HasSubstr(said), Not(HasSubstr("has arrived"))));
        EXPECT_EQ(outcome.status, status) << said;
    }
    const Json mixed = analyze({radio + pcapng_interface(1, 0, "eth0") + pcapng_packet(1, 0, marked(0, 0.6).frame())});
    EXPECT_EQ(mixed["paths"].size(), 1);
    EXPECT_EQ(mixed["unparsed"].size(), 1);
}

} // namespace
} // namespace pricemark::test
