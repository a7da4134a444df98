// The page that the daemons serve, in a real browser. `make test-page` runs these.
#include "tests/page/page.h"
#include "tests/support/control.h"

namespace pricemark::test {
namespace {

class Page : public WithPage<ControlTest> {
protected:
    Scratch scratch;
};

TEST_F(Page, NamesTheWorstPathAndItsBottleneckAndChartsIt)
{
    const Chain::Side calls = chain->add_side_host(1);
    const Chain::Side backup = chain->add_side_host(1);
    const std::string shared =
        " --signals all --names " +
        scratch.write(
            "names",
            fmt::format("198.18.0.1 db1\n{} phones\n{} backup\n198.18.1.2 web1\nlink 7 uplink\nlink 9 branch line\n",
                        calls.address, backup.address));
    chain->shape(1, {30e6}, 70ms);
    backup.host->run("tc qdisc add dev out root " + token_bucket({8e6}, 200ms));
    agent = start(router(), "agent --dev out --to any --link-id 7" + shared);
    const Service branch = start(*backup.host, "agent --dev out --to any --link-id 9 --price 0.9" + shared);
    receiver = start(chain->receiver(), "receiver --dev in" + shared);
    visit(chain->receiver(), 9762);
    EXPECT_TRUE(shows("#headline", "No path has traffic"));

    const Flow bulk(chain->sender(), chain->receiver(), chain->receiver_address());
    const Flow call(*calls.host, chain->receiver(), chain->receiver_address(), {"cubic", BitRate{1e6}, 200});
    const Flow copy(*backup.host, chain->receiver(), chain->receiver_address(), {"cubic", BitRate{4e6}, 500});
    ASSERT_TRUE(shows("#headline", "is slow at branch line (link 9)"));
    const std::string headline = browser->text_of("#headline");
    const std::string lead =
        fmt::format("backup ({}) → web1 (198.18.1.2) is slow at branch line (link 9): packets wait ", backup.address);
    ASSERT_TRUE(headline.starts_with(lead)) << headline;
    EXPECT_NEAR(std::stod(headline.substr(lead.size())), 90, 3);
    EXPECT_TRUE(shows("#links", "uplink (link 7)"));
    browser->click("#links tbody tr");
    EXPECT_TRUE(shows("#links tr[aria-current='true']", "(link "));
    browser->type("#search", "db1");
    browser->click("#paths tbody tr");
    EXPECT_TRUE(shows("#charted", "db1"));
    EXPECT_TRUE(shows("#details", "p99"));
    EXPECT_TRUE(
        eventually([&] { return browser->evaluate("return plot.file_.filter(point => point[2] > 0).length") > 3; }));
    EXPECT_EQ(
        browser->evaluate(
            "return performance.getEntriesByType('resource').filter(e => !e.name.startsWith(location.origin)).length"),
        0);

    receiver.reset();
    EXPECT_TRUE(shows("#headline", "does not answer"));
    EXPECT_EQ(browser->text_of("#paths"), "");
}

TEST_F(Page, SaysWhatIsMeasuredWhereThereIsNoAgent)
{
    chain->shape(1, {20e6}, 200ms);
    receiver = start(chain->receiver(), "receiver --dev in --signals all");
    visit(chain->receiver(), 9762);
    const Flow bulk(chain->sender(), chain->receiver(), chain->receiver_address(), {.window_bytes = 70'000});
    EXPECT_TRUE(shows("#headline", "is slow at a link with no agent: packets wait "));
    EXPECT_TRUE(shows("#details", "Measured delay"));
}

TEST_F(Page, ShowsAnAgentsLinksAndNamesStayText)
{
    const std::string odd = "<img src=x onerror=\"document.title='run'\"><b>";
    agent = start(router(),
                  "agent --dev in out ppp0 --to any --signals all --price in=0.1 out=0.6 --link-id out=7 --names " +
                      scratch.write("names", "link 7 " + odd));
    visit(router(), 9761);
    EXPECT_TRUE(shows("#headline", odd + " (out, link 7) is slow: packets wait 60 ms"));
    EXPECT_TRUE(shows("#links tbody tr", odd));
    EXPECT_TRUE(shows("#charted", odd));
    EXPECT_TRUE(shows("#notes", "do not exist now: ppp0"));
    EXPECT_EQ(browser->evaluate("return document.querySelectorAll('img, b').length"), 0);
}

TEST_F(Page, ShowsASendersConnections)
{
    start_sender("");
    start_marking(0.6);
    visit(chain->sender(), 9764);
    EXPECT_TRUE(shows("#headline", "No connection has chosen"));
    const Flow steered = flow();
    EXPECT_TRUE(shows("#headline", "1 of 1 connections are steered"));
}

} // namespace
} // namespace pricemark::test
