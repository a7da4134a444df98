#include <sys/resource.h>

#include <csignal>
#include <fstream>

#include "common/history/archive.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

using testing::DoubleNear;
using testing::Optional;

class StoredHistory : public testing::Test {
protected:
    /// A link that is read ten times a second, from so long ago.
    void queue(const std::string& name, Seconds ago, Seconds length, Seconds delay) const
    {
        const Seconds start = now() - ago;
        for (Seconds time = start + 100ms; time < start + length + 50ms; time += 100ms)
            if (past->add(name, {time, 100ms, delay, delay, 0, delay >= 5ms, {}, Subject::link}) ==
                Events::Phase::begins)
                past->describe(name, {{"dev", name}});
    }

    [[nodiscard]] Archive open() const { return {file, 90 * 24h, {past}}; }

    static TimeSpan last(Seconds length) { return {wall_time(now()), length}; }
    static Json highest(const Json& values) { return std::ranges::max(values.get<std::vector<Json>>()); }

    /// Steps of one link from then on, each with its number as its peak in microseconds.
    static void fill(Store& store, std::int64_t start, std::int64_t count)
    {
        std::vector<Step> steps;
        steps.reserve(count);
        for (std::int64_t i = 0; i < count; i++)
            steps.push_back(
                {"eth0", Subject::link, start + i * Step::fine, Step::fine, {10, 10, 0.1F, float(i) * 1e-6F}});
        store.save(steps, {{std::uint64_t(start), {{"start", start}, {"seconds", 1}}}});
    }

    static Sums total(const Store& store)
    {
        Sums sum;
        store.read({"eth0"}, INT32_MIN, [&](const Step& step) { sum.add(step.sums); });
        return sum;
    }

    static constexpr std::int64_t some_day = 1'800'000'000;
    Scratch scratch;
    std::string file = scratch.path("state/history.db");
    std::shared_ptr<Past> past = std::make_shared<Past>();
};

TEST_F(StoredHistory, OutlivesItsDaemonAndOnlyItsOwnerReadsIt)
{
    queue("eth0", 60s, 5s, 200ms);
    queue("eth0", 55s, 20s, 0s);
    std::ignore = open();
    past = std::make_shared<Past>();
    Archive archive = open();
    const Json events = archive.events(last(1h), 10);
    ASSERT_EQ(events.size(), 1);
    EXPECT_NEAR(events[0]["seconds"], 5, 0.01);
    EXPECT_EQ(archive.events(last(30s), 10).size(), 0);
    for (const Seconds span : std::initializer_list<Seconds>{2min, 1h, 7 * 24h})
        EXPECT_EQ(highest(archive.history("eth0", last(span))["peak_delay_seconds"]), 0.2);
    const double then = wall_time(now() - 50s);
    EXPECT_EQ(archive.events({then, 1min}, 10).size(), 1);
    EXPECT_EQ(archive.events({then - 20, 1min}, 10).size(), 0);
    EXPECT_EQ(highest(archive.history("eth0", {then, 20s})["peak_delay_seconds"]), 0.2);
    const Json hour = archive.history("eth0", last(1h));
    EXPECT_EQ(hour["mean_delay_seconds"].size(), Chart::most_points);
    EXPECT_EQ(hour["mean_delay_seconds"][0], nullptr);
    EXPECT_EQ(hour["ran_ratio"][0], 0);
    for (const auto& entry : std::filesystem::recursive_directory_iterator(scratch.path("")))
        EXPECT_EQ(int(entry.status().permissions()) & 077, 0) << entry;
}

TEST_F(StoredHistory, TheLastMinutesHaveEachSecondAndAPeersPathNeedsNoName)
{
    queue("a b far", 30s, 10s, 0s);
    queue("a b far", 20s, 100ms, 200ms);
    queue("a b far", 19.9s, 10s, 0s);
    Archive archive("", 1h, {past});
    for (const char* name : {"a b far", "a b"}) {
        const Json seen = archive.history(name, last(2min));
        EXPECT_EQ(seen["step_seconds"], 1);
        EXPECT_THAT(std::ranges::count(seen["peak_delay_seconds"].get<std::vector<Json>>(), Json(0.2)),
                    AllOf(testing::Ge(1), testing::Le(2)));
        EXPECT_THAT(highest(seen["mean_delay_seconds"]), AllOf(testing::Ge(0.009), testing::Le(0.021)));
    }
    EXPECT_EQ(archive.history("a", last(2min))["peak_delay_seconds"], Json::array());
}

TEST_F(StoredHistory, IsKeptForTheWorstOfManyLinks)
{
    for (int second = 3; second > 0; second--)
        for (int link = 0; link < 200; link++)
            queue(std::to_string(link), second * 1s, 100ms, link * 10us);
    Archive archive("", 1h, {past});
    for (int link = 0; link < 200; link++)
        EXPECT_EQ(archive.history(std::to_string(link), last(1min))["peak_delay_seconds"].empty(),
                  link < 200 - int(RecentSums::most_kept))
            << link;
}

TEST_F(StoredHistory, RefusesABadQuery)
{
    Archive archive("", 1h, {past});
    const auto pages = archive.pages();
    EXPECT_EQ(pages.at("/events")({{"since", "10m"}}), R"({"events":[]})");
    EXPECT_THAT(error_of([&] { pages.at("/events")({{"since", "soon"}}); }), HasSubstr("not a time"));
    EXPECT_THAT(error_of([&] { pages.at("/history")({{"of", "a"}, {"since", "400d"}}); }), HasSubstr("is not from"));
    EXPECT_THAT(error_of([&] { pages.at("/history")({}); }), HasSubstr("needs of="));
    EXPECT_EQ(Json::parse(pages.at("/history")({{"of", "'; DROP TABLE fine; \xff"}}))["loss_ratio"], Json::array());
}

TEST_F(StoredHistory, OldStepsGrowCoarseAndThenGoButNoClockRemovesAny)
{
    constexpr std::int64_t day = 8640;
    Store store(scratch.path("db"));
    fill(store, some_day, 3 * day);
    for (const std::int64_t wrong_time : {some_day + 400'000'000, std::int64_t(0)}) {
        fill(store, wrong_time, 60);
        store.thin_out(4 * 24h);
    }
    const Sums all = total(store);
    EXPECT_EQ(all.seconds, 10 * (3 * day + 120));
    EXPECT_THAT(all.mean_wait(), Optional(DoubleNear(0.01, 1e-5)));
    EXPECT_FLOAT_EQ(all.peak, (3 * day - 1) * 1e-6F);
    std::size_t steps = 0;
    store.read({"eth0"}, INT32_MIN, [&](const Step&) { steps++; });
    EXPECT_NEAR(double(steps), day + 2 * 144, 62);
    EXPECT_EQ(store.events(-1, 10).size(), 3);

    store.thin_out(2h);
    EXPECT_NEAR(total(store).seconds, 7200, 600);
    EXPECT_EQ(store.events(-1, 10).size(), 1);
}

TEST_F(StoredHistory, ALinesEventOutlastsAStreamOfItsPaths)
{
    Store store("");
    const auto event = [start = wall_time(now())](Json place, double ago) {
        place.update({{"start", start - ago}, {"seconds", 5}, {"peak_delay_seconds", 0.2}});
        return place;
    };
    std::map<std::uint64_t, Json> events = {{0, event({{"dev", "wan"}}, 86'400)}};
    for (std::uint64_t id = 1; id <= Events::most_kept + 500; id++)
        events[id] = event({{"src", "a"}}, 60);
    store.save({}, events);
    events = store.events(0, SIZE_MAX / 2);
    EXPECT_LE(events.size(), Events::most_kept);
    EXPECT_TRUE(events.contains(0));
}

TEST_F(StoredHistory, WhatIsNotItsOwnIsLeftAsItIs)
{
    for (const auto& [change, reason] : {std::pair("PRAGMA user_version = 2", "needs a later pricemark"),
                                         {"PRAGMA application_id = 7", "not a history of pricemark's"}}) {
        std::filesystem::remove(file);
        std::ignore = open();
        Database(file, true).run(change);
        const std::string before = read_file(file);
        past = std::make_shared<Past>();
        queue("eth0", 60s, 5s, 200ms);
        {
            Archive archive = open();
            archive.save();
            EXPECT_THAT(archive.trouble().text, HasSubstr(reason));
            EXPECT_EQ(archive.events(last(1h), 10).size(), 1);
            EXPECT_EQ(highest(archive.history("eth0", last(1h))["peak_delay_seconds"]), 0.2);
        }
        EXPECT_EQ(read_file(file), before);
    }
}

TEST_F(StoredHistory, ADamagedFileIsSetAsideAndWhatCanBeReadStays)
{
    const auto start = std::int64_t(wall_time(now() - 20h)) / 10 * 10;
    for (const bool is_header : {false, true}) {
        std::filesystem::remove_all(scratch.path("state"));
        std::ignore = open();
        {
            Store store(file);
            fill(store, start, 6000);
        }
        const std::size_t size = std::filesystem::file_size(file);
        std::fstream(file).seekp(is_header ? 0 : long(size / 2 / 4096 * 4096)) << std::string(4096, 'x');
        past = std::make_shared<Past>();
        queue("eth1", 60s, 5s, 200ms);
        {
            Archive archive = open();
            std::ignore = archive.history("eth0", last(24h));
            EXPECT_EQ(archive.trouble().cause, "history_damaged");
        }
        const Store store(file, Store::Access::read);
        EXPECT_NEAR(total(store).seconds, is_header ? 0 : 59'000, 1000);
        EXPECT_EQ(store.events(0, 10).size(), is_header ? 1 : 2);
        EXPECT_GE(std::filesystem::file_size(file + ".damaged"), size);
    }
}

TEST_F(StoredHistory, WhatAFullDiskRefusesIsStoredOnceThereIsRoom)
{
    queue("eth0", 60s, 5s, 200ms);
    Archive archive = open();
    archive.save();
    rlimit usual{};
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit full = {0, usual.rlim_max};
    const auto handler = std::signal(SIGXFSZ, SIG_IGN);
    const log::Silence silence; // the log may be a file too
    setrlimit(RLIMIT_FSIZE, &full);
    queue("eth1", 30s, 5s, 100ms);
    archive.save();
    const auto [trouble, events] = std::pair(archive.trouble(), archive.events(last(1h), 10));
    setrlimit(RLIMIT_FSIZE, &usual);
    static_cast<void>(std::signal(SIGXFSZ, handler));
    EXPECT_EQ(trouble.cause, "history_not_stored");
    EXPECT_EQ(events.size(), 2);
    archive.save();
    EXPECT_FALSE(archive.trouble());
    const Store stored(file, Store::Access::read);
    EXPECT_EQ(stored.events(0, 10).size(), 2);
    EXPECT_TRUE(stored.names().contains("eth1"));
}

} // namespace
} // namespace pricemark::test
