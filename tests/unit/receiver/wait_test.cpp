// The one answer for each path, in virtual time.
#include "common/past/present.h"
#include "receiver/path_events.h"
#include "receiver/path_metrics.h"
#include "tests/support/models/model_line.h"
#include "tests/support/models/model_tcp.h"
#include "tools/get/get.h"
#include "tools/status/status_view.h"
#include "tools/watch/watch_view.h"

namespace pricemark::test {
namespace {

using Verdict = Wait::Verdict;

const OverTime no_queue = step_of(0s, 0s);

TEST(Waiting, WhatNothingTimesIsUnknownAndNeverCalm)
{
    for (const TcpModel& model :
         {TcpModel{.queue = step_of(62ms, 0s), .priced = no_queue, .sends = 500, .is_udp = true},
          TcpModel{.queue = queue_of(280ms, 1s), .tick = 0s}}) {
        const Json wait = ModelTcp(model, 1).at(10s).wait.json();
        EXPECT_EQ(wait["verdict"], "unknown");
        EXPECT_EQ(wait["cause"], "not_timed");
        EXPECT_TRUE(wait["seconds"].is_null());
    }
    const Wait wait = ModelTcp({.priced = no_queue, .sends = 500}, 1, "--measure off").at(10s).wait;
    EXPECT_EQ(wait.json()["cause"], "not_measured");
}

TEST(Waiting, MarksAloneProveASlowPathAndNameItsLink)
{
    const OverTime queue = step_of(62ms, 0s);
    const Wait wait = ModelTcp({.queue = queue, .priced = queue, .sends = 500, .is_udp = true}, 1).at(10s).wait;
    EXPECT_EQ(wait.verdict, Verdict::slow);
    EXPECT_NEAR(wait.seconds().value() / 1ms, 62, 2);
    EXPECT_TRUE(wait.is_lower_bound());
    EXPECT_EQ(wait.link_id, 7);
}

TEST(Waiting, AQueueOnTheWayBackIsNotThisPaths)
{
    const Wait wait = ModelTcp({.queue_back = queue_of(40ms, 3s), .sends = 20, .is_short = true}, 1).at(10s).wait;
    EXPECT_EQ(wait.json()["cause"], "either_way");
    EXPECT_NEAR(wait.seconds().value() / 1ms, 40, 2);
}

TEST(Waiting, AnIdlePathOfAnyLengthIsCalmAndThenExactUnderAQueue)
{
    for (std::uint64_t seed = 0; seed < 30; seed++) {
        Random random(seed);
        ModelTcp tcp({.queue = queue_of(50ms, 100s),
                      .round_trip = 20ms + 180ms * random.uniform(),
                      .jitter = 0.5ms * random.uniform(),
                      .tick = seed % 3 == 0 ? 4ms : 1ms,
                      .drift = 1e-4 * (random.uniform() - 0.5),
                      .sends = 10 + 90 * random.uniform()},
                     seed);
        int calm = 0;
        for (Seconds time = 1s; time <= 100s; time += 1s)
            calm += int(tcp.at(time).wait.verdict == Verdict::calm);
        EXPECT_GE(calm, 95) << seed;
        const Wait wait = tcp.at(104s).wait;
        EXPECT_EQ(wait.verdict, Verdict::slow) << seed;
        EXPECT_FALSE(wait.is_lower_bound()) << seed;
        EXPECT_NEAR(wait.seconds().value() / 1ms, 50, 3) << seed;
    }
}

TEST(Waiting, AnIdlePathIsCalmThoughItsFirstRoundTripWasALittleShorter)
{
    for (std::uint64_t seed = 0; seed < 100; seed++) {
        Random random(seed);
        ModelTcp tcp({.detour = step_of(0.5ms + 1.3ms * random.uniform(), 150ms),
                      .round_trip = 100ms,
                      .jitter = 0.3ms * random.uniform(),
                      .post = TcpModel::Post::sender,
                      .tick = seed % 2 == 0 ? 0ms : 1ms,
                      .sends = 200,
                      .is_bulk = seed % 4 < 2},
                     seed);
        EXPECT_EQ(tcp.at(8s).wait.verdict, Verdict::calm) << seed;
    }
}

TEST(Waiting, AQueueThatStandsLongerThanItsFloorIsRememberedIsNeverCalm)
{
    for (const Seconds round_trip : {30ms, 1000ms}) { // too long for a handshake to be timed
        ModelTcp tcp({.queue = queue_of(25ms, 20s), .round_trip = round_trip, .sends = 30}, 1);
        EXPECT_EQ(tcp.at(20s).wait.verdict, Verdict::calm) << round_trip.count();
        tcp.model.others = 30;
        for (Seconds time = 24s; time < 15min; time += 2s)
            ASSERT_NE(tcp.at(time).wait.verdict, Verdict::calm) << round_trip.count() << " at " << time.count();
    }
}

// A queue may have stood from the start. Then its load passes this host, or it swings, as queues do.
TEST(Waiting, InRandomPathsNoLongQueueIsCalmAndNoEmptyOneSlow)
{
    for (std::uint64_t seed = 0; seed < 200; seed++) {
        Random random(seed);
        const auto chance = [&](double share) { return random.uniform() < share; };
        const Seconds height = chance(0.3) ? 0s : 30ms + 200ms * random.uniform();
        const Seconds from = chance(0.5) ? -2s : 10s * random.uniform();
        const bool swings = chance(0.5);
        const OverTime queue = swings ? sawtooth(height, from) : queue_of(height, from);
        ModelTcp tcp({.queue = queue,
                      .priced = chance(0.3)   ? queue
                                : chance(0.5) ? no_queue
                                              : nullptr,
                      .queue_back = chance(0.2) ? queue_of(50ms, 5s) : no_queue,
                      .round_trip = 200ms * std::pow(random.uniform(), 2),
                      .tick = chance(0.8) ? 1ms : 0ms,
                      .sends = 100,
                      .is_short = chance(0.2),
                      .is_udp = chance(0.2),
                      .others = !swings || chance(0.5) ? 10U : 0U},
                     seed);
        for (Seconds time = 500ms; time < 30s; time += 500ms) {
            const Verdict verdict = tcp.at(time).wait.verdict;
            if (height == 0s) {
                ASSERT_NE(verdict, Verdict::slow) << seed << " at " << time.count();
            } else if (time > from + 2s || from < 0s) {
                ASSERT_NE(verdict, Verdict::calm) << seed << " at " << time.count();
            }
        }
    }
}

TEST(Waiting, MarksOfAnEmptyQueueGive0HoweverFewTheyAre)
{
    unsigned priced = 0;
    for (std::uint64_t seed = 0; seed < 100; seed++) {
        const Estimate marks = ModelTcp({.priced = no_queue, .sends = 150}, seed).at(4s).estimate;
        priced += unsigned(marks.has_price());
        EXPECT_TRUE(!marks.has_price() || marks.price == 0) << seed << ": " << marks.price;
    }
    EXPECT_GT(priced, 90);
}

TEST(Waiting, OldLossesSayNothingAgainstPresentMarks)
{
    const OverTime queue = queue_of(50ms, 2s, 10s);
    ModelTcp tcp({.queue = queue, .priced = queue, .round_trip = 10ms, .sends = 1000, .loss = 0.02}, 1);
    tcp.at(10s);
    tcp.model.loss = 0;
    tcp.model.is_udp = true;
    for (Seconds time = 21s; time < 45s; time += 1s) {
        const PathReport path = tcp.at(time);
        EXPECT_TRUE(path.whole.value().findings.empty()) << time.count();
        EXPECT_TRUE(path.signals.of(Asked::spare).value().value) << time.count();
    }
}

TEST(Waiting, APeerThatWasFirstSeenBehindAQueueIsUnknownUntilItsLineHasBeenIdle)
{
    for (const bool is_own_load : {true, false}) {
        ModelLine line;
        const Seconds end = line.time + 30s;
        const OverTime queue = is_own_load ? step_of(101ms, 0s) : sawtooth(101ms);
        line.ways[outward] = {10ms, {{[=](Seconds time) { return time < end ? queue(time) : 0s; }}}};
        line.ways[inward] = {10ms};
        line.roster.set_load({!is_own_load});
        Weights weights;
        const auto weight = [&] {
            std::optional<Weights::Queue> both;
            line.roster.visit(line.settings.peers[0], [&](const Peer& peer) { both = peer.latest_queue(line.time); });
            return weights.weigh("", "a", both, line.time);
        };
        while (line.time < end - 1s) {
            line.run(500ms);
            EXPECT_NE(line.path(outward)["wait"]["verdict"], "calm") << is_own_load << line.time.count();
            EXPECT_EQ(weight(), std::nullopt);
        }
        line.run(3s);
        line.roster.set_load({true});
        line.run(4s);
        EXPECT_EQ(line.path(outward)["wait"]["verdict"], "calm") << line.path(outward);
        EXPECT_EQ(weight(), Weights::full);
    }
}

Json page_of(const std::shared_ptr<Past>& past, const std::string& address, const HttpServer::Query& query = {})
{
    return Json::parse(Archive("", 1h, {past}).pages().at(address)(query));
}

PathEvents::Name a_to_b()
{
    return {"a", "b"};
}

TEST(Waiting, EachOfThousandsOfPathsHasAnEventOfItsTrueLength)
{
    ModelTcp tcp({.queue = queue_of(40ms, 4s, 7.2s)}, 1);
    const auto past = std::make_shared<Past>();
    std::vector<PathEvents> paths(3000);
    for (Seconds time = 2s; time < 10s; time += 130ms) {
        tcp.at(time);
        for (std::size_t i = 0; i < paths.size(); i++)
            paths[i].add(
                {time, 130ms, tcp.measures(), false, {}},
                [&] {
                    return PathEvents::Name{std::to_string(i), "b"};
                },
                tcp.settings(), *past);
    }
    const Json found = page_of(past, "/events")["events"];
    EXPECT_EQ(found.size(), paths.size());
    for (const Json& event : found)
        ASSERT_NEAR(event["seconds"], 3, 0.3) << event;
}

TEST(Waiting, ABottleneckThatMovesMakesTwoEvents)
{
    const OverTime queue = [](Seconds time) { return time < 3s ? 0ms : time < 86s ? 30ms : 60ms; };
    ModelTcp tcp(
        {.queue = queue, .priced = queue, .sends = 1000, .link = [](Seconds time) { return time < 86s ? 7 : 9; }}, 1);
    const auto past = std::make_shared<Past>();
    PathEvents events;
    for (Seconds time = 2s; time < 116s; time += 200ms) {
        const PathReport report = tcp.at(time);
        events.add({time, 200ms, tcp.measures(), false, report.marked, report.signals.bottleneck}, a_to_b,
                   tcp.settings(), *past);
    }
    const Json found = page_of(past, "/events")["events"];
    ASSERT_EQ(found.size(), 2) << found;
    EXPECT_EQ(found[0]["bottleneck"]["link_id"], 7);
    EXPECT_NEAR(found[0]["seconds"], 83, 2);
    EXPECT_EQ(found[1]["bottleneck"]["link_id"], 9);
    EXPECT_NEAR(found[1]["seconds"], 30, 2);
    EXPECT_NEAR(found[1]["peak_delay_seconds"], 0.06, 0.006);
}

/// The value of an expression in the page's own scripts.
std::string on_the_page(const std::string& expression)
{
    const auto script = [](const char* name) {
        return read_file(std::string(PRICEMARK_SOURCE "/common/http/page/") + name);
    };
    return run({"node"}, script("words.js") + script("paths.js") + "console.log(" + expression + ")").output;
}

// deploy/prometheus/rules_test.yml goes on from the metric to the alerts.
TEST(Waiting, EveryConsumerGivesTheSameFigure)
{
    ModelLine line;
    line.time = now() - 20s;
    line.configure("");
    line.configure("--peer 198.18.1.1");
    // Marks give 20 ms, and only the measurement has all of it.
    line.ways[outward].links = {{from_time(line.time + 3s, 20ms), 7}, {from_time(line.time + 3s, 42ms)}};
    line.run(8s);

    const auto past = std::make_shared<Past>();
    PathEvents events;
    for (int reading = 0; reading < 10; reading++) {
        line.run(200ms);
        line.roster.visit(line.settings.peers[0], [&](const Peer& peer) {
            const Course& course = peer.course(outward);
            events.add({line.time, 200ms, &course.measures(), true,
                        peer.report(outward, line.time, PathReport::Depth::all).marked},
                       a_to_b, line.settings.estimation, *past);
        });
    }

    Json path = line.path(outward);
    path["age_seconds"] = 0;
    const double seconds = path["wait"]["seconds"];
    EXPECT_NEAR(seconds, 0.062, 0.002);
    EXPECT_NEAR(page_of(past, "/events")["events"][0]["peak_delay_seconds"], seconds, 0.001);
    const Json history = page_of(past, "/history", {{"of", "a b"}, {"since", "1m"}})["mean_delay_seconds"];
    EXPECT_NEAR(std::ranges::max(history.get<std::vector<Json>>()), seconds, 0.001);
    EXPECT_NEAR(std::stod(on_the_page("pathRow(" + path.dump() + ").cells[1]")), 1e3 * seconds, 0.051);
    EXPECT_THAT(path_in_words(path, "far"), HasSubstr(fmt::format("queue {:.1f} ms,", 1e3 * seconds)));
    const std::string figure = fmt::format(" {:.1f} ms ", 1e3 * seconds);
    const Json status = {{"paths", Json::array({path})}};
    for (const bool is_wide : {false, true})
        EXPECT_THAT(StatusView({10, is_wide}).paths(status), HasSubstr("peer 198.18.1.1 " + figure));
    EXPECT_THAT(headline({}, status), HasSubstr("is slow at link 7: packets wait " + to_string(Seconds(seconds))));
    EXPECT_THAT(watch_text(watched({{"links", Json::array()}}, status, Json::array()), 10), HasSubstr(figure));
    line.roster.visit(line.settings.peers[0], [&](const Peer& peer) {
        EXPECT_NEAR(peer.latest_queue(line.time).value().delay.count(), seconds, 0.001);
        Metrics metrics;
        add_path(metrics, peer.report(outward, line.time, PathReport::Depth::all), line.settings.estimation.shared);
        EXPECT_THAT(metrics.text(), testing::ContainsRegex(fmt::format("pricemark_path_wait_seconds[^ ]* {}",
                                                                       Json(seconds).dump().substr(0, 7))));
    });
}

TEST(Headline, GivesThePresentAndCallsNothingCalmThatIsNotKnown)
{
    const auto of = [](std::initializer_list<std::pair<const char*, double>> paths) {
        Json list = Json::array();
        for (const auto& [verdict, age] : paths)
            list.push_back({{"src", "a"},
                            {"dst", "b"},
                            {"wait",
                             {{"verdict", verdict},
                              {"text", "packets wait 9 ms"},
                              {"link_id", 7},
                              {"seconds", verdict == std::string("either") ? 0.04 : 0}}},
                            {"age_seconds", age}});
        return headline({}, {{"paths", list}, {"event_delay_seconds", 0.01}});
    };
    EXPECT_EQ(of({{"slow", 0}, {"calm", 0}}), "a -> b is slow at link 7: packets wait 9 ms.");
    EXPECT_EQ(of({{"slow", 5}, {"calm", 0}}), "All is calm.");
    EXPECT_EQ(of({{"unknown", 0}, {"calm", 0}}), "No queue is seen, but 1 of 2 paths cannot be judged.");
    EXPECT_THAT(of({{"either", 0}, {"calm", 0}}), testing::StartsWith("a -> b may be slow: "));
    EXPECT_THAT(of({{"calm", 5}}), testing::MatchesRegex("No traffic since ..:..:..\\."));
}

} // namespace
} // namespace pricemark::test
