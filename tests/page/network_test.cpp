// A hub's page.
#include <csignal>

#include "common/history/store.h"
#include "lab/net/campus.h"
#include "tests/page/page.h"
#include "tests/support/mock_daemons.h"
#include "tests/support/models/made_up_history.h"
#include "tests/support/prometheus.h"

namespace pricemark::test {
namespace {

/// The hosts outlive the browser.
class HubHosts : public RootTest {
protected:
    Scratch scratch;
    std::optional<Campus> own_campus;
    std::optional<Chain> own_chain;
};
using HubPage = WithPage<HubHosts>;

TEST_F(HubPage, NamesThePathTheRouterTheLinkAndTheFillerAndFollowsThem)
{
    const Campus& campus = own_campus.emplace(PRICEMARK_BINARY, "--history off");
    const Host& web1 = campus.chain.receiver();
    const Service hub = start(web1, "hub " + campus.addresses());
    const Flow queries(campus.chain.sender(), web1, campus.chain.receiver_address(),
                       {.max_rate = BitRate{1e6}, .segment_bytes = 200});
    visit(web1, 9766);
    ASSERT_TRUE(shows("#paths", "db1 → web1"));
    {
        campus.narrow(2);
        const Flow backup(*campus.backup.host, *campus.store.host, campus.store.address, {.window_bytes = 150'000});
        ASSERT_TRUE(shows("#headline", "ms at r2's out link, which backup fills (9"));
        EXPECT_TRUE(shows("#headline", "db1 to web1 waits"));
        for (const unsigned router : {1, 2, 1}) {
            campus.narrow(router);
            const Seconds start = now();
            EXPECT_TRUE(shows("#headline", fmt::format("at r{}'s out link, which backup fills", router)));
            fmt::print("the page follows after {}: {}\n", to_string(now() - start), browser->text_of("#headline"));
            EXPECT_LT(now() - start, 5s);
            std::this_thread::sleep_for(3s);
        }
        EXPECT_THAT(browser->text_of("#paths"), Not(HasSubstr("r1 →"))) << "the hub's own questions";
        ASSERT_TRUE(shows("#links", "db1 → web1"));
        browser->click("#paths td.target");
        EXPECT_TRUE(shows("#charted", "r1's out link"));
        EXPECT_TRUE(shows("#details", "Hurts"));
        EXPECT_EQ(browser->evaluate("return document.querySelectorAll('.edge.bad, .edge.slow').length"), 1);
        expect_readable(*browser, "hub", "Bottleneck");
        std::ignore = browser->evaluate("document.querySelector('#links').scrollIntoView()");
        browser->save_screenshot("hub-links.png");
    }
    EXPECT_TRUE(shows("#headline", "All is calm. The last queue was on "));
    campus.daemons[2].process().signal(SIGSTOP);
    EXPECT_TRUE(shows("#daemons", "slow"));
    EXPECT_TRUE(shows("#map", "r2 (not heard)"));
    EXPECT_TRUE(shows("#headline", "1 of 7 daemons is not heard"));
    campus.daemons[2].process().signal(SIGCONT);
}

TEST_F(HubPage, YesterdaysIncidentIsFoundAndItsAddressShowsItAWeekLater)
{
    const Chain& chain = own_chain.emplace(0);
    const Host& host = chain[0];
    const std::string flag = " --token-file " + scratch.write("token", "a-word-for-this-test");
    make_up_history(scratch.path("history.db"), 3 * 24h, "wan", 0);
    const std::string command = "run --listen :9760 --state-dir " + scratch.path("") + flag;
    std::optional<Service> daemon = start(chain[1], command);
    const Service hub = start(host, "hub " + Chain::address(1) + flag);
    visit(host, 9766);
    ASSERT_TRUE(shows("#headline", "needs its token"));
    browser->type("#login input", "a-word-for-this-test\n");
    browser->type("#search", shows("#events", "outage") ? "outage" : "");
    browser->type("#events tbody tr", " ");
    ASSERT_TRUE(shows("#episode", "10 min"));
    EXPECT_TRUE(shows("#legend", "Yellow: the event"));
    EXPECT_TRUE(shows("#legend", "Times are in UTC"));
    EXPECT_EQ(browser->evaluate("return document.querySelector('#plot').getBoundingClientRect().top >= 0"), true);
    EXPECT_EQ(browser->text_of("#details"), "");
    const std::string address = browser->evaluate("return location.href");
    const std::string facts = browser->text_of("#episode");
    EXPECT_THAT(address, AllOf(HasSubstr("from="), Not(HasSubstr("a-word"))));
    browser->save_screenshot("hub-incident.png");

    // A week more of steps, which make those of the incident coarse.
    daemon.reset();
    {
        Store store(scratch.path("history.db"));
        std::vector<Step> week;
        for (auto time = std::int64_t(wall_time(now())) / 10 * 10; week.size() < 7 * 8640UL; time += 10)
            week.push_back({"wan line", Subject::line, time, Step::fine, {10, 10}});
        store.save(week, {});
    }
    daemon = start(chain[1], command);
    browser->open("about:blank");
    browser->open(address);
    EXPECT_TRUE(shows("#episode", facts));
    EXPECT_TRUE(shows("#legend", "Red: down"));

    browser->drag("#plot");
    EXPECT_TRUE(eventually([&] { return browser->evaluate("return location.href") != address; }));
    EXPECT_THAT(browser->evaluate("return location.href").dump(), HasSubstr("from="));

    const Prometheus prometheus(host, {}, {Chain::address(1) + ":9760"}, "200ms", scratch.path("token"));
    EXPECT_TRUE(eventually([&] { return !prometheus.query("pricemark_settings_info").empty(); }, 40s));
}

TEST_F(HubPage, FiftyHostsFitAMapAndTheirMarkupStaysText)
{
    const Host& host = own_chain.emplace(0)[0];
    const std::string odd = "<img src=x onerror=\"document.title='run'\"><b>Zoë";
    const MockDaemons mocks(host, [&](unsigned number, const std::string&) {
        Json status = made_up_status(number, 10);
        if (number == 27) {
            status["host"] = status["links"][0]["problem"] = status["paths"][0]["wait"]["text"] = odd;
            status["links"][0]["delay_seconds"] = 0.08;
            status["troubles"] = Json::array({{{"text", odd}}});
        }
        return MockDaemons::ok(status.dump());
    });
    std::string hosts;
    for (unsigned i = 0; i < 50; i++)
        hosts += " " + MockDaemons::address(i);
    const Service hub = start(host, "hub" + hosts);
    visit(host, 9766);
    ASSERT_TRUE(shows("#headline", "80 ms at " + odd + "'s east link"));
    ASSERT_TRUE(shows("#map", "h49"));
    EXPECT_EQ(browser->evaluate(R"(
        const boxes = [...document.querySelectorAll('.node text')].map(e => e.getBoundingClientRect());
        return boxes.filter(a => boxes.some(b => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)).length)"),
              0);
    std::ignore = browser->evaluate("document.querySelector('#map').scrollIntoView()");
    browser->save_screenshot("hub-map.png");
    browser->type(".edge.bad", " ");
    EXPECT_TRUE(shows("#charted", odd));
    browser->type("#search", "zoe");
    EXPECT_TRUE(shows("#paths", "10.2.27.0"));
    EXPECT_EQ(browser->evaluate("return document.querySelectorAll('img, b').length"), 0);
}

TEST_F(HubPage, The256DaemonsAreReadyIn2SecondsAndAnOpenPageCostsThemNothing)
{
    constexpr unsigned dead = 10;
    constexpr unsigned stalled = 10;
    const Host& host = own_chain.emplace(0)[0];
    std::vector<std::string> answers;
    std::string hosts;
    for (unsigned i = 0; i < 256; i++) {
        answers.push_back(MockDaemons::ok(made_up_status(i, 100).dump()));
        hosts += " " + MockDaemons::address(i) + (i < dead ? ":1" : "");
    }
    std::atomic<unsigned> of_pages = 0;
    const MockDaemons mocks(host, [&](unsigned number, const std::string& path) {
        of_pages += unsigned(!path.starts_with("/status"));
        return number < dead + stalled ? std::nullopt : std::optional(answers.at(number));
    });
    browser.emplace(host);
    const Seconds began = now();
    const Service hub = start(host, "hub" + hosts);
    browser->open("http://127.0.0.1:9766/");
    ASSERT_TRUE(shows("#paths", fmt::format("{} more", (256 - dead - stalled) * 100 - 50)));
    fmt::print("the page has all paths {} after the hub's start\n", to_string(now() - began));
    EXPECT_LT(now() - began, 2s);
    EXPECT_TRUE(shows("#headline", "20 of 256 daemons are not heard"));

    std::this_thread::sleep_for(5s);
    const auto [cpu, asked, of_pages_before] =
        std::tuple(cpu_time_of(hub.process().pid()), mocks.requests.load(), of_pages.load());
    std::this_thread::sleep_for(15s);
    const double share = (cpu_time_of(hub.process().pid()) - cpu) / 15s;
    fmt::print("{:.0f}% of a core, {:.0f} MB; each daemon is asked every {:.1f} s\n", 100 * share,
               megabytes_of(hub.process().pid()), 15.0 * (256 - dead - stalled) / (mocks.requests - asked));
    EXPECT_LT(share, 0.25);
    EXPECT_LT(megabytes_of(hub.process().pid()), 200);
    EXPECT_EQ(of_pages, of_pages_before);
}

} // namespace
} // namespace pricemark::test
