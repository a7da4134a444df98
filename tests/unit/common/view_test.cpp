#include "common/text/search.h"
#include "common/view/brief.h"
#include "common/view/network_view.h"
#include "tests/support/mock_daemons.h"
#include "tools/status/network_text.h"

namespace pricemark::test {
namespace {

/// Four daemons. h3 has paths from h0, and from 10.2.3.1.
class Joining : public testing::Test {
protected:
    Joining()
    {
        for (unsigned i = 0; i < 4; i++)
            statuses.push_back(made_up_status(i, 2));
        path(0)["src"] = "10.0.0.1";
    }

    Json& path(unsigned index) { return statuses[3]["paths"][index]; }
    Json& link(unsigned host) { return statuses[host]["links"][0]; }
    void slow_down(unsigned index, double seconds, const Json& link_id)
    {
        path(index)["wait"].update({{"verdict", "slow"}, {"seconds", seconds}, {"link_id", link_id}});
    }
    void fill(unsigned host, double seconds, const std::vector<std::pair<const char*, double>>& fillers = {})
    {
        link(host).update({{"delay_seconds", seconds}, {"fillers", Json::array()}});
        for (const auto& [src, share] : fillers)
            link(host)["fillers"].push_back({{"src", src}, {"dst", "10.9.9.9"}, {"share", share}});
    }

    [[nodiscard]] Json view(const std::string& search = "") const
    {
        DaemonReports reports;
        for (unsigned i = 0; i < statuses.size(); i++) {
            const std::string address = MockDaemons::address(i);
            reports.push_back(std::make_shared<DaemonReport>(
                DaemonReport{address, address, address + ":9760",
                             statuses[i].is_null() ? DaemonReport::State::down : DaemonReport::State::up, "",
                             statuses[i].is_null() ? Json() : brief_of(flattened(statuses[i])), 3600.0 * i}));
        }
        return NetworkView(reports).json(search);
    }
    [[nodiscard]] std::string headline() const { return view().at("headline"); }

    std::vector<Json> statuses;
};

TEST_F(Joining, LeadsFromAPathToItsLinkAndWhoFillsThat)
{
    EXPECT_EQ(headline(), "All is calm.");
    slow_down(0, 0.057, 2);
    fill(2, 0.06, {{"10.0.0.2", 0.96}});
    fill(1, 0.05);
    statuses[1]["paths"].push_back(path(0)); // a router on the way, which cannot name the link
    statuses[1]["paths"].back()["wait"].update({{"seconds", 0.07}, {"link_id", nullptr}});
    EXPECT_EQ(headline(), "h0 to h3 waits 57 ms at h2's east link, which h1 fills (96%).");
    EXPECT_EQ(view()["links"][0]["hurts"].at(0)["dst_name"], "h3");
    EXPECT_THAT(network_text(view(), 5), testing::ContainsRegex("h2's east link +60 ms +96% h1 .* h0 to h3"));
}

TEST_F(Joining, InfersALinkOnlyIfItAloneHasSuchAQueue)
{
    slow_down(0, 0.057, nullptr);
    fill(2, 0.05);
    fill(1, 0.008);
    EXPECT_THAT(headline(), AllOf(HasSubstr("probably at h2's east link"), HasSubstr("inferred")));
    path(0)["wait"]["is_elsewhere"] = true;
    EXPECT_THAT(headline(), HasSubstr("at a link with no agent"));
    path(0)["wait"]["is_elsewhere"] = false;
    fill(1, 0.07);
    EXPECT_EQ(headline(), "h0 to h3 waits 57 ms.");
}

TEST_F(Joining, EqualPathsAndFillersDoNotSwap)
{
    for (const double lead : {0.02, -0.02}) {
        slow_down(0, 0.05 * (1 + lead), 2);
        slow_down(1, 0.05, 2);
        fill(2, 0.05, {{lead > 0 ? "10.0.0.2" : "10.0.0.3", 0.51}, {lead > 0 ? "10.0.0.3" : "10.0.0.2", 0.49}});
        EXPECT_THAT(headline(), AllOf(testing::StartsWith("h0 to h3"), HasSubstr("which h1 and h2 fill (")));
    }
}

TEST_F(Joining, PointsOutASharedIdOtherSettingsAndWhoIsNotHeard)
{
    link(1)["link_id"] = 2;
    statuses[1]["fingerprint"] = "other";
    statuses[0] = nullptr;
    EXPECT_THAT(view()["troubles"].dump(), AllOf(HasSubstr("h1's east link and h2's east link both have the id 2"),
                                                 HasSubstr("settings of h1 differ from those of h2")));
    EXPECT_EQ(headline(), "No queue is seen, but 1 of 4 daemons is not heard in full.");
    slow_down(0, 0.057, 2);
    EXPECT_THAT(headline(), HasSubstr("57 ms at link 2."));
}

TEST_F(Joining, TellsLinksWithOneIdApartByTheirNamesInACluster)
{
    link(1).update({{"link_id", 2}, {"link_name", "a, to pod shop/web-1"}});
    link(2)["link_name"] = "b, to pod shop/db-1";
    slow_down(0, 0.057, 2);
    for (Json& status : statuses)
        for (Json& path : status["paths"])
            path["wait"]["link_name"] = "b, to pod shop/db-1";
    fill(2, 0.057, {{"10.0.0.2", 1}});
    EXPECT_THAT(view()["troubles"].dump(), Not(HasSubstr("both have the id")));
    EXPECT_THAT(headline(), HasSubstr("57 ms at b, to pod shop/db-1, which h1 fills"));
}

TEST_F(Joining, PutsEventsOnOneClockAndHostsOnAMap)
{
    for (const unsigned i : {1, 2})
        statuses[i]["events"] =
            Json::array({{{"id", i}, {"start", 3600 * i + 1000 - i}, {"seconds", 1}, {"dev", "east"}}});
    Json seen = view();
    EXPECT_EQ(seen["events"][0]["title"], "h2's east link");
    EXPECT_EQ(seen["events"][0]["start"], 998);
    EXPECT_EQ(seen["map"]["nodes"].size(), 5);
    EXPECT_EQ(seen["map"]["edges"].size(), 4);
}

TEST_F(Joining, ASearchReachesBeyondTheWorstAndNeedsNoAccents)
{
    for (unsigned i = 0; i < 4; i++)
        statuses[i] = made_up_status(i, 100);
    path(99)["src_name"] = "Zoë";
    EXPECT_EQ(view()["hidden_paths"], 200);
    EXPECT_EQ(view("ZOE h3")["paths"].back()["src_name"], "Zoë");
    EXPECT_TRUE(Search("東京").finds("東京 office"));
}

TEST_F(Joining, AnyFieldMayBeMissingOrOfAnotherType)
{
    slow_down(0, 0.057, 2);
    fill(3, 0.06, {{"10.0.0.2", 0.96}});
    statuses[3]["lines"] = Json::array({{{"dev", "wan"}, {"up", {{"wait", {{"verdict", "slow"}}}}}}});
    statuses[3]["events"] =
        Json::array({{{"id", 1}, {"start", 2e4}, {"seconds", 1}, {"bottleneck", {{"link_id", 2}}}}});
    statuses[3]["troubles"] = Json::array({{{"text", "a"}}});
    const Json whole = statuses[3];
    for (const Json leaves = whole.flatten(); const auto& [leaf, value] : leaves.items())
        for (Json::json_pointer place(leaf); !place.empty(); place = place.parent_pointer())
            for (const Json& odd : {Json(), Json(-1e300), Json(std::string(1000, '\a')), Json::array({1})}) {
                statuses[3] = whole;
                statuses[3][place] = odd;
                EXPECT_THAT(network_text(view(), 5), Not(HasSubstr("\a"))) << place;
            }
}

TEST(WaryParsing, RefusesWhatWouldTakeLongOrMuchMemory)
{
    std::string fields = "{";
    for (int i = 0; i < 200; i++)
        fields += fmt::format("\"{}\":1,", i);
    for (const std::string& text :
         {fields + "\"a\":1}", "{\"a\":" + std::string(100, '[') + std::string(100, ']') + "}",
          Json{{"a", std::vector<int>(500'000)}}.dump(), std::string("{\"a\":"), std::string("[]")})
        EXPECT_EQ(parse_warily(text), nullptr);
    EXPECT_EQ(parse_warily(R"({"a": "[[[[[[[[[[[[[[[[[[[[\"[[[["})").size(), 1);
}

} // namespace
} // namespace pricemark::test
