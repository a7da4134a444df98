#include "tests/support/basics.h"
#include "tests/support/models/made_up_history.h"

namespace pricemark::test {
namespace {

class Reports : public testing::Test {
protected:
    void SetUp() override { make_up_history(scratch.path("history.db"), 6 * 24h, "=wan<i>\"", 2); }

    [[nodiscard]] Outcome report(const std::string& flags) const
    {
        return run(pricemark(fmt::format("report --state-dir {} {}", scratch.path(""), flags)));
    }

    Scratch scratch;
};

TEST_F(Reports, HaveTheLineAndItsEpisodesButInsideHostsOnlyIfAsked)
{
    ASSERT_EQ(report("--since 7d -o " + scratch.path("page")).status, 0);
    const std::string page = read_file(scratch.path("page"));
    for (const char* wanted :
         {"The line at =wan&#60;i&#62;&#34;", "1 outage, of 10 min in all", "came while we sent little", "Uptime",
          "Our own load", "The peer gw2", "under our own load", "How it was measured"})
        EXPECT_THAT(page, HasSubstr(wanted));
    for (const char* unwanted : {"<i>", "10.0.0.5", "laptop", "veth", "<script", "src=", "href=", "nan"})
        EXPECT_THAT(page, Not(HasSubstr(unwanted)));
    EXPECT_THAT(report("--inside -o -").output, HasSubstr("97% &#60;b&#62;laptop&#60;/b&#62; (10.0.0.5)"));
}

TEST_F(Reports, GiveRowsWhoseNamesAreNoFormulas)
{
    const std::string rows = report("--csv --since 1h").output;
    EXPECT_THAT(rows, AllOf(HasSubstr(R"(,10,line,"'=wan<i>"" up",10.0,)"), HasSubstr("to_peer,\"to gw2\""),
                            Not(HasSubstr("10.0.0.5"))));
    EXPECT_NEAR(double(std::ranges::count(rows, '\n')), 6 * 360, 12);
    EXPECT_THAT(report("--csv --inside --since 1h").output, HasSubstr("path,\"10.0.0.5 "));
}

TEST_F(Reports, SayWhatIsMissingOrWrong)
{
    EXPECT_THAT(report("-o " + scratch.path("no/page")).errors, HasSubstr("Choose another --output"));
    std::ignore = scratch.write("history.db", "not a database, though it is long enough to have the header of one");
    EXPECT_THAT(report("-o -").errors, HasSubstr("history.db: file is not a database"));
    std::filesystem::remove(scratch.path("history.db"));
    EXPECT_THAT(report("-o -").errors, HasSubstr("there is no history in"));
}

} // namespace
} // namespace pricemark::test
