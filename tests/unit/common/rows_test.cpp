// Tables, histograms and traces as people save them, and the limits of every kind of text file.
#include "common/protocol/shared_settings.h"
#include "lab/sim/price_trace.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

using testing::ElementsAre;

std::vector<double> last_column(const char* text, bool is_small = false)
{
    const Rows rows = Rows::parse("file", text);
    std::vector<double> numbers;
    rows.for_each({{rows.first().size() - 1, is_small}},
                  [&](const Rows::Cells& cells) { numbers.push_back(parse_number(cells[0], 0, 1e9)); });
    return numbers;
}

std::vector<double> trace_of(const char* text, std::uint64_t packets = 0)
{
    const PriceTrace trace(Rows::parse("file", text));
    std::vector<double> prices(packets > 0 ? packets : trace.length());
    for (std::size_t i = 0; i < prices.size(); i++)
        prices[i] = trace.price_at(i, prices.size());
    return prices;
}

std::string repeated(std::string_view text, std::size_t times)
{
    std::string all;
    for (all.reserve(text.size() * times); times > 0; times--)
        all += text;
    return all;
}

TEST(Rows, AreReadAsSpreadsheetsSaveThem)
{
    for (const char* text : {"time,price\n1,0.5\n2,0.25\n", "Trace\n\nTime;Price;\n1;0,5;\n;;\n2;0,25;",
                             "time\tprice\n 1\t0.5 # one\n2\t0.25", "\"time\",\"price\"\n\"1\",\"0,5\"\n\"2\",\"0.25\"",
                             "time  price\n1   0.5\n2   0.25", "|time|price|\n|---|---|\n|1|0.5|\n|2|0.25|",
                             "time;price\n(s);(%)\n1;50%\n2;25%"}) {
        EXPECT_THAT(last_column(text), ElementsAre(0.5, 0.25)) << text;
        EXPECT_EQ(Rows::parse("file", text).column({"price"}), 1) << text;
    }
}

TEST(Rows, TheRestOfItsColumnSettlesANumberThatCanBeReadTwoWays)
{
    EXPECT_THAT(last_column("1;5.200\n2;640"), ElementsAre(5200, 640));
    EXPECT_THAT(last_column("1;1.255\n2;0,5"), ElementsAre(1255, 0.5));
    EXPECT_THAT(last_column("1;1,255\n2;0,5"), ElementsAre(1.255, 0.5));
    EXPECT_THAT(last_column("1;1,255\n2;1,000,000\n3;1,234.5"), ElementsAre(1255, 1e6, 1234.5));
    EXPECT_THAT(last_column("1;1.255\n2;5200"), ElementsAre(1.255, 5200));
    EXPECT_THAT(last_column("1;1.500\n2;2.000"), ElementsAre(1.5, 2));
    EXPECT_THAT(last_column("1,1.500\n2,2"), ElementsAre(1.5, 2));
    EXPECT_THAT(last_column("1;1.000\n2;1", true), ElementsAre(1, 1));
}

TEST(Rows, NameTheLineOfAMistake)
{
    for (const auto& [text, said] : {std::pair{"1;2\n2;1,255", "file, line 2: '1,255' is ambiguous"},
                                     {"1;2\n2;1.255", "line 2: '1.255' is ambiguous"},
                                     {"1;1.2.3", "line 1: '1.2.3'"},
                                     {"1,2\n\n3", "line 3: it has 1 cells"},
                                     {"1\n#N/A\n2", "line 2: '#N/A'"},
                                     {"price\nNaN\n2", "line 2: 'NaN'"},
                                     {"price\nmissing\n2", "line 2: 'missing'"},
                                     {"no numbers", "no line"}})
        EXPECT_THAT(error_of([line = text] { last_column(line); }), HasSubstr(said));
    EXPECT_THAT(error_of([] { trace_of("price\nabout 0.20\n0.21"); }), HasSubstr("line 2: 'about 0.20'"));
    EXPECT_THAT(Rows::parse("file", "about 0.20\n0.21").remark(), HasSubstr("'about 0.20' is taken for a title"));
}

TEST(Traces, UseTheirHeadings)
{
    for (const char* text : {"price\n0,25\n0,5\n1", "0,25\n0,5\n1", "price,Remarks\n0.25,a; b\n0.5\n1,c, d",
                             "note;price\nx;0,25\ny;0,5\nz;1", "price,bytes\n0.25,10\n0.5,20\n1,30",
                             "Time,price\n2026-01-01 10:00,0.25\n2026-01-01 10:01,0.5\n2026-01-01 10:02,1"})
        EXPECT_THAT(trace_of(text), ElementsAre(0.25, 0.5, 1)) << text;
    for (const char* text :
         {"packet,price\n0,0\n2,1", "step,price\n0,0\n2,1", "price;packet\n0;0\n1;2", "0,0\n2,1", "My trace\n0,0\n2,1"})
        EXPECT_THAT(trace_of(text), ElementsAre(0, 0, 1)) << text;
}

TEST(Traces, ATimeIsNotAPacketNumber)
{
    for (const char* text :
         {"time,price\n1797756750,0.2\n1797756765,0.4\n1797756810,0.6",
          "1797756750,0.2\n1797756765,0.4\n1797756810,0.6", "price,time (s)\n0.2,0\n0.4,0.1\n0.6,0.4",
          "note,time,price\na,0,0.2\nb,1,0.4\nc,4,0.6", "time,price,note\n0,0.2,a\n1,0.4,b\n4,0.6,c",
          "time,price\n0E+00,0.2\n1E-01,0.4\n4e-1,0.6"}) {
        EXPECT_THAT(trace_of(text, 6), ElementsAre(0.2, 0.4, 0.4, 0.4, 0.6, 0.6)) << text;
        EXPECT_EQ(trace_of(text).size(), 1000);
    }
}

TEST(Traces, ABadOrEmptyCellIsRefusedByItsLine)
{
    for (const auto& [text, said] : {std::pair{"time,price\nn/a,0.25\n1,0.5", "line 2: 'n/a'"},
                                     {"time,price\n0,\n1,0.5", "line 2: its cell under 'price' is empty"},
                                     {"packet,price\n0,\n1000,0.5", "line 2: its cell under 'price' is empty"},
                                     {"price,time\n,0\n0.5,1", "line 2: its cell under 'price' is empty"},
                                     {"time,price\n0,0.5\n,0.5\n2,0.5", "line 3: its cell under 'time' is empty"}})
        EXPECT_THAT(error_of([line = text] { trace_of(line); }), HasSubstr(said));
}

TEST(Histograms, NameAnEmptyCellInTheirFirstRow)
{
    EXPECT_THAT(error_of([] { Mapping::cube_root(Rows::parse("file", "edge,count\n5ms,\n10ms,3"), {}); }),
                HasSubstr("line 2: its cell under 'count' is empty"));
}

TEST(Histograms, UseTheirHeadings)
{
    const auto price = [](const char* text) { return Mapping::cube_root(Rows::parse("file", text), {}).price_of(0.5); };
    for (const char* text :
         {"le,count\n0.05,8\n0.1,9", "value,le\n8,0.05\n9,+Inf", "le,count\n0,3\n0.05,8\n0.25,9\n+Inf,9",
          "upper edge;count\n50ms;1.600\n100ms;200", "upper edge,count,remark\n50ms,8,most\n100ms,1"})
        EXPECT_NEAR(price(text), 2.0 / 3, 1e-9) << text;
    EXPECT_THAT(error_of([&] { price("le,count\n0.05,8\n0.1,1"); }), HasSubstr("line 3: under 'le'"));
}

TEST(Tables, PassOverOtherColumns)
{
    std::string text = "remark;threshold\n";
    for (unsigned id = 0; id < 65536; id++)
        text += fmt::format("row {};{}\n", id, id * 40503 % 65536);
    EXPECT_EQ(ProbeTable::from_rows(Rows::parse("file", text)).thresholds, ProbeTable::built_in("golden").thresholds);
}

TEST(Tables, IdsAloneAreNoTable)
{
    std::string text = "id\n";
    for (unsigned id = 0; id < 65536; id++)
        text += fmt::format("{}\n", id);
    EXPECT_THAT(error_of([&] { ProbeTable::from_rows(Rows::parse("file", text)); }), HasSubstr("no thresholds"));
}

TEST(Limits, OversizeAndDeepInputIsRefusedUnderACapOnMemoryAndTime)
{
    const Scratch scratch;
    const auto refusal = [&](const std::string& flags, const std::string& path) {
        Words command = pricemark(flags + path);
        command.insert(command.begin(), {"prlimit", "--as=256000000", "--cpu=1"});
        const Outcome outcome = run(command);
        EXPECT_EQ(outcome.status, 2) << flags << outcome.errors;
        return outcome.errors;
    };
    const char* config = "agent --check --config ";
    for (const std::string& text : {repeated("a.", 40'000) + "a = 1", "[" + repeated("'a'.", 40'000) + "a]",
                                    "a = " + repeated("[", 40'000), "a = " + repeated("{a=", 40'000),
                                    R"(b = """"""")"
                                    "\n" +
                                        repeated("a.", 40'000) + "a = 1"})
        EXPECT_THAT(refusal(config, scratch.write("file", text)), HasSubstr("more than 16 deep"));
    EXPECT_THAT(refusal(config, scratch.write("file", repeated("a=1\n", 200'000))), HasSubstr("1000 keys"));
    const std::string wide = scratch.write("wide", repeated("0,", 16'000'000));
    const std::string large = scratch.write("large", "");
    std::filesystem::resize_file(large, 1ULL << 32);
    for (const char* flags : {config, "sim --trace ", "sim --table ", "sim --mapping cube-root:", "status --names "})
        for (const std::string& path : Words{wide, large, "/dev/zero"})
            EXPECT_THAT(refusal(flags, path), HasSubstr("over the limit"));
}

TEST(Limits, TheLargestTraceTakesAtMostFourTimesItsSize)
{
    const Scratch scratch;
    const std::string text = repeated("0\n", 16'000'000);
    Words command = pricemark("sim --trials 1 --packets 10 --trace " + scratch.write("file", text));
    command.insert(command.begin(), {"prlimit", fmt::format("--data={}", 4 * text.size())});
    const Outcome outcome = run(command);
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    command[1] = fmt::format("--data={}", text.size());
    EXPECT_THAT(run(command).errors, HasSubstr("ran out of memory"));
}

} // namespace
} // namespace pricemark::test
