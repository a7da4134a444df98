#include "receiver/lines/line.h"

#include "lab/sim/price_process.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

/// A line with three far hosts that are pinged, and a call that goes on, in virtual time.
struct PingedLine {
    struct Far {
        Seconds own_queue{};
        double loss = 0;
    };

    explicit PingedLine(unsigned seed) : random(seed) { run(15s); }

    void send(Way way, const char* inside, double size, double bits_a_second)
    {
        const pm_address near = parse_address(inside);
        const pm_address remote = parse_address("198.51.100.9");
        if (bits_a_second > 0)
            line.draw(way, way == outward ? Origin{near, remote} : Origin{remote, near}, size,
                      bits_a_second / 8 * step.count(), true);
    }

    void ping()
    {
        for (std::size_t i = 0; i < far.size(); i++) {
            const std::string host = fmt::format("198.51.100.{}", i);
            const auto number = line.echoes(host).ask(time);
            if (!number || random.uniform() < loss + far[i].loss)
                continue;
            const Seconds back = time + 15ms + double(i) * 10ms + 300us * random.uniform() + longer_route +
                                 (queue + far[i].own_queue) * (1 - scatter * random.uniform());
            answers.emplace(back, [=, this] { line.hear_echo(host, parse_address(host), *number, 57, back); });
        }
        while (!answers.empty() && answers.begin()->first <= time)
            answers.extract(answers.begin()).mapped()();
    }

    void run(Seconds length)
    {
        for (const Seconds end = time + length; time < end; time += step) {
            queue += std::clamp<Seconds>(full - queue, -step, step / 2);
            for (const Way way : directions) {
                if (loss < 1 || way == outward)
                    send(way, "10.0.0.2", 200, call);
                send(way, way == outward ? "10.0.0.5" : "10.0.0.6", 1500, loads[way]);
                send(way, way == outward ? "10.0.0.6" : "10.0.0.5", 66, loads[1 - way] / 40);
            }
            ping();
            if (++steps % 2 == 0)
                line.read(time, {10ms}, past);
        }
        for (const Json& event : past.take_news().events)
            events[event["id"]] = event;
    }

    [[nodiscard]] Json wait(const char* direction) const { return line.json()[direction]["wait"]; }
    [[nodiscard]] Json only_event() const { return events.size() == 1 ? events.begin()->second : Json(events.size()); }

    static constexpr Seconds step = 50ms;
    log::Silence silence;
    Random random;
    Line line{"wan"};
    Past past;
    Seconds time = 1000s;
    unsigned steps = 0;
    std::array<Far, 3> far;
    Seconds full{}; ///< to which the line's queue moves
    Seconds queue{};
    Seconds longer_route{};
    double scatter = 0.1; ///< of the queue
    double loss = 0;
    double call = 80e3; ///< these two in bit/s
    std::array<double, 2> loads{};
    std::multimap<Seconds, std::function<void()>> answers;
    std::map<std::uint64_t, Json> events;
};

TEST(Lines, ALoadHasItsDirectionItsWaitAndItsHostWithin5Seconds)
{
    for (unsigned seed = 0; seed < 60; seed++) {
        PingedLine office(seed);
        const Way way = directions[seed % 2];
        const auto [loaded, other] = way == outward ? std::pair("up", "down") : std::pair("down", "up");
        office.far[2] = std::array<PingedLine::Far, 3>{{{}, {.loss = 0.8}, {.loss = 1}}}[seed % 3];
        office.loads[way] = 2e6 * std::pow(100, office.random.uniform());
        office.full = 30ms * std::pow(30, office.random.uniform());
        office.run(5s);
        SCOPED_TRACE(fmt::format("{} {}", seed, office.line.json().dump()));
        EXPECT_EQ(office.wait(loaded)["verdict"], "slow");
        EXPECT_NEAR(number_at(office.wait(loaded), "seconds").value_or(0), 0.95 * office.full.count(),
                    0.2 * office.full.count());
        EXPECT_EQ(office.wait(other)["verdict"], "calm");
        office.loads = {};
        office.full = 0s;
        office.run(10s);
        Json event = office.only_event();
        ASSERT_TRUE(event.is_object()) << Json(office.events);
        EXPECT_EQ(event["direction"], loaded);
        EXPECT_EQ(event["is_providers"], false);
        EXPECT_EQ(event["fillers"][0][way == outward ? "src" : "dst"], way == outward ? "10.0.0.5" : "10.0.0.6");
    }
}

TEST(Lines, ABurstThatIsOverBeforeItsQueueShowsIsNotBlamedOnTheCall)
{
    for (unsigned seed = 0; seed < 20; seed++) {
        PingedLine office(seed);
        office.loads[outward] = 20e6;
        office.full = 400ms;
        office.run(800ms);
        office.loads = {};
        office.run(400ms);
        office.full = 0s;
        office.run(5s);
        ASSERT_TRUE(office.only_event().is_object()) << seed << Json(office.events);
        EXPECT_EQ(office.only_event()["fillers"][0]["src"], "10.0.0.5") << seed;
    }
}

// As a paced flow makes it, which pings cannot tell from a longer route but by the load.
TEST(Lines, AFlatQueueSoonAfterAnotherIsSeenForAsLongAsItsLoadLasts)
{
    for (unsigned seed = 0; seed < 40; seed++) {
        PingedLine office(seed);
        const auto load = [&](double rate, Seconds queue, Seconds length) {
            office.loads[outward] = rate;
            office.full = queue;
            office.run(length);
        };
        load(10e6, 200ms, 5s);
        load(0, 0s, 1s + 4s * office.random.uniform());
        office.scatter = 0.01;
        load(10e6, 0s, 1.5s * office.random.uniform());
        load(10e6, 60ms, 3s);
        for (int i = 0; i < 4; i++, office.run(10s))
            EXPECT_NEAR(number_at(office.wait("up"), "seconds").value_or(0), 0.06, 0.006) << seed << " " << i;
    }
}

TEST(Lines, WithBothDirectionsLoadedBothAreSaid)
{
    PingedLine office(1);
    office.loads = {10e6, 50e6};
    office.full = 200ms;
    office.run(5s);
    for (const char* direction : {"up", "down"})
        EXPECT_THAT(office.wait(direction).dump(), AllOf(HasSubstr("slow"), HasSubstr("up and down together")));
}

TEST(Lines, AQueueWithoutOurLoadIsTheProvidersButASteadyLoadIsNotCleared)
{
    for (const double call : {80e3, 2e6}) {
        PingedLine office(1);
        office.call = call;
        office.run(60s);
        office.full = 150ms;
        office.run(8s);
        const Json event = office.only_event();
        EXPECT_EQ(event["direction"], nullptr);
        EXPECT_EQ(event["is_providers"], call < 1e6);
        EXPECT_EQ(event["fillers"], Json::array());
        EXPECT_EQ(office.wait("up")["verdict"], "unknown");
    }
}

TEST(Lines, OneHostThatIsSlowLimitsItsAnswersOrDiesIsNotTheLine)
{
    for (unsigned seed = 0; seed < 12; seed++) {
        PingedLine office(seed);
        office.far[2].loss = seed % 2; // which leaves two
        office.loads[outward] = 5e6;
        office.far[0] = std::array<PingedLine::Far, 3>{{{200ms}, {.loss = 0.3}, {.loss = 1}}}[seed % 3];
        office.run(2min);
        EXPECT_EQ(office.wait("up")["verdict"], "calm") << seed;
        EXPECT_THAT(office.events, testing::IsEmpty()) << seed;
    }
}

TEST(Lines, ALongerRouteAtTheProviderIsNoQueue)
{
    for (unsigned seed = 0; seed < 20; seed++) {
        PingedLine office(seed);
        office.longer_route = 30ms;
        office.run(20s);
        EXPECT_EQ(office.wait("up")["verdict"], "calm") << seed;
        EXPECT_THAT(office.events, testing::IsEmpty()) << seed;
    }
}

TEST(Lines, AnOutageHasItsLengthAndSoHasLoss)
{
    for (const auto& [kind, loss, tolerance] : {std::tuple("outage", 1.0, 0.5), {"loss", 0.04, 15}})
        for (unsigned seed = 0; seed < 20; seed++) {
            PingedLine office(seed);
            office.loss = loss;
            office.run(70s);
            EXPECT_EQ(office.line.json()["is_down"], loss == 1);
            office.loss = 0;
            office.run(30s);
            const Json event = office.only_event();
            ASSERT_TRUE(event.is_object()) << seed << Json(office.events);
            EXPECT_EQ(event["kind"], kind);
            EXPECT_NEAR(event["seconds"], 70, tolerance) << seed;
        }
}

} // namespace
} // namespace pricemark::test
