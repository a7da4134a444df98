// The page as someone on call uses it.
#include <csignal>
#include <random>

#include "tests/page/page.h"
#include "tests/support/culprits.h"

namespace pricemark::test {
namespace {

using Using = WithPage<CulpritsTest>;

TEST_F(Using, ARoutersPageTellsTheLinkTheCulpritAndTheTimeAfterwards)
{
    chain->shape(1, {50e6}, 180ms);
    agent = start(router(), "agent --dev out --signals all --link-id 7" + names);
    const auto stream = send_steadily(chain->sender(), {Chain::address(0)}, chain->receiver_address(), {5e6});
    visit(router(), 9761);
    EXPECT_TRUE(shows("#headline", "No queue is seen at this host's own links"));
    EXPECT_TRUE(shows("#links", "of 50 Mbit/s"));
    EXPECT_TRUE(shows("#links", "100% api → store"));
    EXPECT_TRUE(shows("#words", "The hosts that cause a queue"));

    for (int burst = 0; burst < 4; burst++) {
        back_up(2s, chain->receiver_address());
        std::this_thread::sleep_for(4s);
    }
    EXPECT_TRUE(shows("#headline", "The last queue was on uplink (out, link 7) at "));
    EXPECT_TRUE(
        shows("#headline", fmt::format("The main cause was backup ({}) → store (198.18.1.2), with", backup.address)));
    EXPECT_TRUE(shows("#events", "% backup → store"));
    EXPECT_TRUE(shows("#plot", "100 ms"));
    EXPECT_THAT(browser->text_of("body"), Not(testing::ContainsRegex("[0-9]e-[0-9]")));
    EXPECT_THAT(
        browser->evaluate("return blame([{src: 'b', dst: 'c', share: 0.51}, {src: 'a', dst: 'c', share: 0.49}], false)")
            .dump(),
        HasSubstr("The main causes are a → c, with 49%, and b"));
    EXPECT_EQ(browser->evaluate("return percent(4.48e-46)"), "0%");
    expect_readable(*browser, "agent", "Lately filled by");
}

TEST_F(Using, APathsHistoryOutlastsAReloadBackAndThePathItself)
{
    chain->shape(1, {20e6}, 200ms);
    agent = start(router(), "agent --dev out --to any --signals all --link-id 7");
    receiver = start(chain->receiver(), "receiver --dev in --idle 5s --signals all" + names);
    visit(chain->receiver(), 9762);
    const auto has_its_burst = [&] {
        return shows("#charted", "api") && eventually([&] {
                   return browser->evaluate("return Math.max(...plot.file_.map(point => point[1] ?? 0))") > 0.02;
               });
    };
    {
        const Flow flow = load(70'000);
        ASSERT_TRUE(shows("#paths", "uplink (link 7)"));
        EXPECT_TRUE(shows("#events", "uplink (link 7)"));
        expect_readable(*browser, "receiver", "Bottleneck");
    }
    {
        const Flow light(chain->sender(), chain->receiver(), chain->receiver_address(),
                         {.max_rate = BitRate{2e6}, .segment_bytes = 200});
        ASSERT_TRUE(eventually(
            [&] { return receiver->path_from(Chain::address(0))["signals"]["bottleneck"]["state"] != "named"; }));
        EXPECT_TRUE(eventually([&] { return browser->text_of("#paths").find("link 7") == std::string::npos; }, 5s))
            << "a link that has emptied is still blamed";
    }
    ASSERT_TRUE(eventually([&] { return receiver->status()["paths"].empty(); }));
    EXPECT_TRUE(has_its_burst());
    browser->click("button[value='10m']");
    browser->act("refresh");
    EXPECT_TRUE(has_its_burst());
    browser->open("http://127.0.0.1:9762/status");
    browser->act("back");
    EXPECT_TRUE(has_its_burst());
    EXPECT_TRUE(shows("button[aria-pressed='true']", "10 min"));
}

TEST_F(Using, RowsTheChartAndSelectedTextStayWhileTheRanksChange)
{
    constexpr int links = 6;
    for (int n = 0; n < links; n++)
        router().run(fmt::format("ip link add link{} type bridge", n));
    std::mt19937 random(1);
    const auto shuffle_prices = [&] {
        std::string prices;
        for (int n = 0; n < links; n++)
            prices += fmt::format("'link{}={:.2f}',", n, std::uniform_real_distribution(0.1, 0.9)(random));
        return scratch.write("config", "[agent]\nprice = [" + prices + "]\n");
    };
    agent = start(router(), "agent --dev link* --to any --config " + shuffle_prices());
    visit(router(), 9761);
    ASSERT_TRUE(shows("#charted", "link"));
    const auto change_and_wait = [&] {
        shuffle_prices();
        agent->process().signal(SIGHUP);
        std::this_thread::sleep_for(700ms);
    };
    const auto order = [&] {
        return browser->evaluate(
            "return [...document.querySelectorAll('#links td:first-child')].map(e => e.textContent)");
    };
    const std::string offered = browser->text_of("#charted");
    const Json first_order = order();
    ASSERT_TRUE(eventually([&] {
        change_and_wait();
        return order() != first_order;
    })) << "left alone, rows follow their ranks";
    EXPECT_EQ(browser->text_of("#charted"), offered);

    for (int choice = 0; choice < 20; choice++) {
        const std::string cell = fmt::format("#links tbody tr:nth-child({}) td", choice % links + 1);
        browser->point_at(cell);
        const std::string meant = browser->text_of(cell);
        change_and_wait();
        browser->press_pointer();
        EXPECT_TRUE(shows("#charted", meant));
    }
    browser->point_at("h1");
    browser->type("#links tbody tr", "\uE004"); // Tab, to the second row
    const Json held_order = order();
    const Json selected = browser->evaluate(
        "getSelection().selectAllChildren(document.querySelector('#headline')); return String(getSelection())");
    for (int i = 0; i < 12; i++)
        change_and_wait();
    EXPECT_EQ(order(), held_order);
    EXPECT_EQ(browser->evaluate("return document.activeElement.cells[0].textContent"), held_order[1]);
    EXPECT_EQ(browser->evaluate("return String(getSelection())"), selected);
    EXPECT_THAT(selected.dump(), HasSubstr("is slow"));
    EXPECT_TRUE(shows("#frozen", "not being updated"));

    browser->type("#search", "LINK4");
    EXPECT_THAT(order().dump(), testing::MatchesRegex(R"(."link4 .link [0-9]+.".)"));
}

} // namespace
} // namespace pricemark::test
