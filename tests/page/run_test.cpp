// The page of `pricemark run`, and its report.
#include "tests/page/page.h"
#include "tests/support/models/made_up_history.h"
#include "tests/support/office.h"

namespace pricemark::test {
namespace {

using PageOfRun = WithPage<Office>;

TEST_F(PageOfRun, NamesTheLaptopAndHasThePastAfterARestart)
{
    std::filesystem::create_directory(scratch.path("state"));
    make_up_history(scratch.path("state/history.db"), 10 * 24h, "out", 0);
    const std::string flags = pings() + " --names " + scratch.write("names", Chain::address(0) + " laptop\n");
    start_run(flags);
    visit(gateway(), 9760);
    ASSERT_TRUE(shows("#headline", "The line is calm"));
    {
        const Flow backup = transfer("up");
        EXPECT_TRUE(shows("#headline", "The line at out is slow upward"));
        EXPECT_TRUE(shows("#lines", "100% laptop"));
        std::this_thread::sleep_for(5s);
        browser->emulate(1280, "light");
        browser->save_screenshot("page-run.png");
    }
    daemon.reset();
    start_run(flags);
    browser->act("refresh");
    EXPECT_TRUE(shows("#events", "100% laptop"));
    EXPECT_TRUE(shows("#events", "outage"));
    EXPECT_TRUE(shows("#events", "<b>laptop</b>"));
    browser->click("#lines tbody tr");
    browser->click("button[value='7d']");
    EXPECT_TRUE(shows("#legend", "Grey: not running"));
    browser->save_screenshot("page-run-week.png");

    ASSERT_EQ(run(pricemark(fmt::format("report --state-dir {} -o {}", scratch.path("state"), scratch.path("r.html"))))
                  .status,
              0);
    browser->open("file://" + scratch.path("r.html"));
    EXPECT_TRUE(shows("body", "1 outage, of 10 min"));
    EXPECT_EQ(browser->evaluate("return performance.getEntriesByType('resource').length"), 0);
    EXPECT_GT(browser->evaluate("return document.querySelector('.line').getBBox().width"), 800);
    browser->save_screenshot("report.png");
}

TEST_F(PageOfRun, ChartsTheShapersRateWithTheWait)
{
    start_run(pings() + " --shape out");
    visit(gateway(), 9760);
    ASSERT_TRUE(shows("#headline", "The line is calm"));
    const Flow backup = transfer("up");
    std::this_thread::sleep_for(8s);
    browser->emulate(1280, "light");
    browser->click("#lines tbody tr");
    EXPECT_TRUE(shows("#legend", "Dashed: the shaper"));
    EXPECT_TRUE(shows("#plot", "Mbit/s"));
    EXPECT_TRUE(shows("body", "Mbit/s ("));
    browser->save_screenshot("page-shaper.png");
    browser->click("#lines tbody tr:nth-child(2)");
    EXPECT_TRUE(shows("body", "no limit"));
    EXPECT_EQ(browser->evaluate("return document.querySelector('#plot').textContent.includes('Mbit/s')"), false);
}

} // namespace
} // namespace pricemark::test
