#include "common/text/json.h"
#include "common/text/strings.h"
#include "tests/support/basics.h"
#include "tests/support/captures.h"
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

/// One packet a millisecond, at price 0.25 for a second and then at 0.75 for another.
std::string capture(unsigned link_type = 1, const Bytes& link_header = Bytes(12, 2) + number(0x0800, 2),
                    std::size_t snap_length = 65535)
{
    std::string file = pcap_header(link_type);
    for (std::uint16_t n = 0; n < 2000; n++) {
        const Ecn ecn = golden_threshold(n) < (n < 1000 ? 16384 : 49152) ? ect1 : ect0;
        file +=
            pcap_record(1000ULL * n, link_header + Packet{.ecn = ecn, .transport = tcp_with_timestamp(n), .id = 7}.ip(),
                        snap_length);
    }
    return file;
}

Json analyze(const std::string& bytes, const std::string& flags = "")
{
    const Outcome outcome = run(unprivileged(pricemark("analyze - --json " + plain(flags))), bytes);
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    return Json::parse(outcome.output);
}

TEST(Analyze, GivesThePriceAsOfTheLastPacket)
{
    const Json result = analyze(capture());
    EXPECT_EQ(result["packets"], 2000);
    ASSERT_EQ(result["paths"].size(), 1);
    const Json& path = result["paths"][0];
    EXPECT_EQ(path["src"], "198.18.0.1");
    EXPECT_EQ(path["dst"], "198.18.2.2");
    EXPECT_EQ(path["packets"], 2000);
    EXPECT_NEAR(path["price"], 0.75, 0.001);
    EXPECT_LE(path["lower"], 0.75);
    EXPECT_GE(path["upper"], 0.75);
    EXPECT_THAT(run(pricemark(plain("analyze -")), capture()).output,
                testing::ContainsRegex("198.18.0.1 -> 198.18.2.2 .* 75 ms .* 0.750 .* ok"));
}

TEST(Analyze, ReadsEveryLinkTypeAlike)
{
    const std::vector<std::pair<unsigned, Bytes>> links = {
        {113, Bytes(14, 0) + number(0x0800, 2)},
        {276, number(0x0800, 2) + Bytes(18, 0)},
        {101, {}},
        {228, {}},
        {0, {2, 0, 0, 0}},
        {108, {0, 0, 0, 2}},
        {9, {0xff, 3, 0, 0x21}},
        {9, {0x21}},
        {50, {0xff, 3, 0, 0x21}},
        {51, number(0x1100'0001'0000'0021, 8)},
        {104, number(0x0f00'0800, 4)},
        {166, {0xff, 1, 0, 0x21}},
        {204, {1, 0xff, 3, 0, 0x21}},
        {1, Bytes(12, 2) + number(0x8847'0001'00ff, 6) + number(0x0002'01ff, 4)}};
    const Json expected = analyze(capture());
    for (const auto& [type, header] : links)
        EXPECT_EQ(analyze(capture(type, header)), expected) << "link type " << type;
    EXPECT_THAT(run(pricemark("analyze -"), pcap_header(105)).errors, HasSubstr("802.11"));
}

TEST(Analyze, ReadsEveryContainerAlike)
{
    const Json expected = analyze(capture());
    EXPECT_EQ(analyze(run({"gzip"}, capture()).output), expected);
    for (const char* format : {"pcapng", "nsecpcap"})
        EXPECT_EQ(analyze(run({"editcap", "-F", format, "-", "-"}, capture()).output), expected) << format;
    for (const std::string& junk : {std::string(), std::string("not a capture at all, but long enough")})
        EXPECT_THAT(run(pricemark("analyze -"), junk).errors, HasSubstr("must be pcap or pcapng"));
}

TEST(Analyze, ASnapLengthThatHidesTheProbeGivesNoPriceRatherThanAWrongOne)
{
    const Bytes ethernet = Bytes(12, 2) + number(0x0800, 2);
    EXPECT_EQ(analyze(capture(1, ethernet, 62)), analyze(capture()));
    const Json blind = analyze(capture(1, ethernet, 54));
    EXPECT_EQ(blind["paths"][0]["state"], "unpriced");
    EXPECT_THAT(blind["warnings"].dump(), HasSubstr("snap length"));
    EXPECT_EQ(analyze(capture(1, ethernet, 20))["unparsed"]["malformed or cut-off IPv4"], 2000);
}

TEST(Analyze, SaysWhatPlainMarksNeed)
{
    EXPECT_THAT(run(pricemark("analyze -"), capture()).output,
                AllOf(HasSubstr("these are plain marks"), HasSubstr("--signals none")));
}

TEST(Analyze, ACutOffFileGivesItsResultsSoFar)
{
    for (const std::string& whole : {capture(), run({"gzip"}, capture()).output}) {
        const Json result = analyze(whole.substr(0, whole.size() * 2 / 5 + 3));
        EXPECT_THAT(result["warnings"].dump(), HasSubstr("cut off"));
        EXPECT_NEAR(result["paths"][0]["price"], 0.25, 0.002);
    }
}

TEST(Analyze, GivesEachRouteAndOnRequestEachFlow)
{
    std::string file = pcap_header(1);
    for (unsigned n = 0; n < 4000; n++) {
        const auto probe = std::uint16_t(n / 4 + n % 4 * 5000);
        file += pcap_record(250ULL * n, FlowFrames(Carrier::tcp_timestamp, std::uint16_t(100 + n % 4))
                                            .frame(probe, is_due(probe, n % 4 == 3 ? 0.7 : 0.1)));
    }
    EXPECT_THAT(
        run(pricemark(plain("analyze -")), file).output,
        testing::ContainsRegex("198.18.2.2 .* 0.700 .* ok, worst of 2 routes\n  route 1 +70 ms +0.700 .* 1 flow, tcp "
                               "198.18.0.1:103 -> 198.18.2.2:5201\n  route 2 .* 0.100 .* 3 flows"));
    EXPECT_FALSE(Json::parse(run(pricemark("analyze - --json"), file).output)["paths"][0].contains("flows"));
    const Json flows =
        Json::parse(run(pricemark(plain("analyze - --json --per-flow")), file).output)["paths"][0]["flows"];
    ASSERT_EQ(flows.size(), 4);
    for (const Json& flow : flows)
        EXPECT_NEAR(flow["price"], flow["src_port"] == 103 ? 0.7 : 0.1, 0.002);
}

TEST(Analyze, BoundsItsPaths)
{
    std::string file = pcap_header(1);
    for (int i = 0; i < 10; i++)
        file += pcap_record(0, Packet{.src = fmt::format("198.18.0.{}", i)}.frame());
    const Json result = analyze(file, "--max-paths 3");
    EXPECT_EQ(result["paths"].size(), 3);
    EXPECT_TRUE(result["paths"][0]["price"].is_null());
    EXPECT_THAT(result["warnings"].dump(), HasSubstr("7 packets"));
    EXPECT_EQ(analyze(file, "--from 198.18.0.0/31")["paths"].size(), 2);
}

TEST(Analyze, WritesThePriceOverTime)
{
    const Scratch scratch;
    const std::string file = scratch.write("capture", capture());
    const std::string plot = scratch.path("it's;`a`.svg");
    const Outcome outcome = run(pricemark(
        fmt::format("analyze {} --signals none --every 500ms --csv {} --plot {}", file, scratch.path("csv"), plot)));
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(
        read_file(scratch.path("csv")),
        testing::ContainsRegex(
            "\n0.000000,[0-9.,]*,,.*few.*\n0.500000,198.18.0.1,198.18.2.2,0.2[45].*\n1.500000,[0-9.,]*,0.7[45]"));
    EXPECT_THAT(read_file(plot), AllOf(HasSubstr("<svg"), HasSubstr("198.18.0.1 to 198.18.2.2")));
    EXPECT_EQ(run(pricemark(fmt::format("analyze {0} --csv {0}", file))).status, 2);
    EXPECT_EQ(read_file(file), capture());
}

TEST(Analyze, CountsCodepointsAsTsharkDoesInThePublicCaptures)
{
    const std::filesystem::path folder = PRICEMARK_SOURCE "/../shared/captures";
    if (!exists(folder))
        GTEST_SKIP() << "there is no folder of public captures at " << folder;
    int files = 0;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
        if (entry.path().extension() != ".pcap")
            continue;
        files++;
        const std::string fields = Process({"tshark", "-r", entry.path(), "-T", "fields", "-E", "occurrence=f", "-e",
                                            "ip.dsfield.ecn", "-e", "ipv6.tclass.ecn"})
                                       .finish();
        std::map<std::string, int> expected;
        for (const std::string_view line : split(fields, '\n'))
            if (!line.empty())
                expected[std::string(trim(line).substr(0, 1))]++;
        const Json result = analyze(read_file(entry.path()));
        int unparsed = 0;
        for (const Json& count : result["unparsed"])
            unparsed += count.get<int>();
        EXPECT_EQ(
            result["codepoints"],
            Json({{"not_ect", expected["0"]}, {"ect1", expected["1"]}, {"ect0", expected["2"]}, {"ce", expected["3"]}}))
            << entry;
        EXPECT_EQ(unparsed, expected[""]) << entry;
    }
    EXPECT_GT(files, 0);
}

} // namespace
} // namespace pricemark::test
