// The receiver's side of --signals, on marks made from docs/wire-format.md.
#include <climits>

#include "agent/settings.h"
#include "receiver/settings.h"
#include "tests/support/models/documented.h"
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

using documented::Domain;
using Path = std::vector<documented::Link>;
using State = Bottleneck::State;

const Domain& all_signals()
{
    static const Domain domain;
    return domain;
}

/// One flow, whose ids start at random and go up by one.
struct Stream {
    std::mt19937 random;
    Reader reader{"--signals all"};
    FlowFrames flow;
    std::uint16_t id;

    explicit Stream(unsigned seed, Carrier carrier = Carrier::tcp_timestamp)
        : random(seed), flow(carrier, 1000), id(std::uint16_t(random()))
    {}

    void send(int count, const std::function<bool(std::uint16_t)>& marks)
    {
        for (int i = 0; i < count; i++) {
            id = std::uint16_t(id % 65535 + 1);
            reader.send(flow, id, marks(id));
        }
    }

    void send(int count, const Path& path)
    {
        send(count, [&](std::uint16_t each) { return all_signals().marks(path, each); });
    }

    unsigned link_id() { return random() % 65536; }
    [[nodiscard]] Bottleneck bottleneck() const { return reader.path().signals.bottleneck.value(); }
    [[nodiscard]] SignalValue other(Asked signal) const
    {
        return reader.path().signals.others[std::size_t(signal) - 1].value();
    }
};

TEST(Signals, TheFingerprintIsAsReleasedWithoutThemAndAsDocumentedWithThem)
{
    EXPECT_EQ(settings_from<SharedSettings>("--signals none").fingerprint(), "72a59bde");
    EXPECT_EQ(settings_from<SharedSettings>("--full-scale 100%").fingerprint(), "e4032ac0");
    for (const auto& [names, sum] : {std::pair{"all", 31U}, {"bottleneck", 17U}, {"loss steering", 10U}}) {
        const auto shared = settings_from<SharedSettings>(fmt::format("--signals {}", names));
        const Domain domain(sum);
        ASSERT_EQ(shared.checksum(), domain.fingerprint());
        for (unsigned id = 0; id < 65536; id++) {
            const documented::Question expected = domain.question(std::uint16_t(id));
            const pm_asking made = shared.questions[id];
            const bool is_of_id = expected.kind == documented::bottleneck;
            constexpr std::array kinds = {PM_DELAY, PM_STEERING, PM_SPARE,       PM_LOSS,
                                          PM_DELAY, PM_ALWAYS,   PM_NEVER_MARKED};
            ASSERT_EQ(made.signal, kinds[expected.kind]) << id;
            ASSERT_EQ(made.links, is_of_id ? 2 * expected.choice + expected.value : PM_ANY_LINK) << id;
            ASSERT_TRUE(made.signal >= PM_ALWAYS || made.threshold == expected.threshold) << id;
        }
    }
}

// A stride that is a multiple of 64 has fewer than 2,048 ids in all.
TEST(Signals, NoStrideStarvesAQuestionOrAPartOfItsScale)
{
    const auto questions = settings_from<SharedSettings>("--signals all").questions;
    for (unsigned stride = 1; stride < 32768; stride += stride % 64 == 63 ? 2 : 1) {
        std::bitset<256> links;
        std::array<unsigned, PM_LEVELS + 1> quarters{}; // the last is for the bottleneck
        for (unsigned i = 0, id = stride * 7919; i < 2048; i++, id += stride) {
            const pm_asking asked = questions[id % 65536];
            links[asked.links] = true;
            quarters[asked.links == PM_ANY_LINK ? asked.signal : int(PM_LEVELS)] |= 1U << (asked.threshold >> 14);
        }
        ASSERT_GT(links.count(), 150) << stride;
        for (std::size_t signal = 0; signal < quarters.size(); signal++) // the self-check's have no scale
            ASSERT_TRUE(signal == PM_ALWAYS || signal == PM_NEVER_MARKED ? quarters[signal] != 0
                                                                         : quarters[signal] == 15)
                << stride;
    }
}

TEST(Signals, AnyTwoIdsAreToldApartByAQuarterOfTheQuestions)
{
    // The parities are linear, so only the difference of the two matters.
    for (unsigned difference = 1; difference < 65536; difference++) {
        unsigned telling = 0;
        for (unsigned links = 0; links < PM_HALVES; links += 2)
            telling += unsigned(std::popcount(difference & pm_id_bits_of(links)) % 2);
        ASSERT_GT(telling, PM_HALVES / 2 / 4) << difference;
    }
}

TEST(Signals, AreRefusedWhereTheyCannotWork)
{
    const auto agent = [](const char* flags) {
        return error_of([&] { settings_from<AgentSettings>(fmt::format("--dev a b --to any {}", flags)); });
    };
    const auto receiver = [](const char* flags) {
        return error_of([&] { settings_from<ReceiverSettings>(fmt::format("--dev a --from any {}", flags)); });
    };
    for (const Scheme& scheme : std::span(schemes).subspan(1))
        EXPECT_THAT(agent(fmt::format("--signals all --scheme {}", scheme.name).c_str()),
                    HasSubstr("needs --scheme dmtm"));
    EXPECT_THAT(agent("--signals dealy"), HasSubstr("is not delay"));
    EXPECT_THAT(agent("--law steering"), HasSubstr("--full-scale 100% --signals none"));
    EXPECT_THAT(agent("--signals none delay"), HasSubstr("one or the other"));
    EXPECT_THAT(agent("--signals all none"), HasSubstr("one or the other"));
    EXPECT_THAT(agent("--signals all --full-scale 100%"), HasSubstr("Give a time"));
    EXPECT_THAT(agent("--signals all --link-id 7"), HasSubstr("to both"));
    EXPECT_THAT(receiver("--signals delay --feedback"), HasSubstr("Add steering"));
    EXPECT_THAT(receiver("--tunnel-exit"), HasSubstr("--signals none"));
}

TEST(Signals, EachHasItsValueWithinItsBounds)
{
    for (const Carrier carrier : {Carrier::tcp_timestamp, Carrier::udp_id}) {
        Stream stream(1, carrier);
        stream.send(12'000, {{.delay = 0.3, .id = 9, .steering = 0.2, .spare = documented::spare_price(5e6)},
                             {.id = 10,
                              .steering = 0.45,
                              .spare = documented::spare_price(8e8),
                              .loss = documented::loss_price(0.02)}});
        EXPECT_TRUE(shows(stream.reader.estimate(), 0.3, 0.01));
        EXPECT_EQ(stream.bottleneck().link_id, 9);
        for (const auto& [signal, truth] :
             {std::pair{Asked::steering, 0.45}, {Asked::spare, 5e6}, {Asked::loss, 0.02}}) {
            const SignalValue value = stream.other(signal);
            EXPECT_NEAR(value.value.value_or(0), truth, 0.1 * truth) << value.json();
            EXPECT_TRUE(value.lower <= truth && truth <= value.upper) << value.json();
        }
    }
}

TEST(Signals, OnACalmPathOfUnknownCapacityNoLinkIsNamedAndNoRateShown)
{
    Stream stream(2);
    for (int i = 0; i < 50; i++) {
        stream.send(100, {{.delay = 0.005, .id = 9}});
        ASSERT_EQ(stream.other(Asked::spare).lower, std::nullopt);
    }
    EXPECT_EQ(stream.reader.estimate().state, PathState::ok);
    EXPECT_EQ(stream.bottleneck().state, State::calm);
    EXPECT_STREQ(stream.other(Asked::spare).state, "unknown");
    EXPECT_EQ(stream.other(Asked::spare).value, std::nullopt);
    EXPECT_EQ(stream.other(Asked::loss).value, 0);
}

/// Each queue swings by a tenth from packet to packet, and the bottleneck moves every 8,000.
TEST(Signals, TheNameFollowsAMovingBottleneckAndIsNeverAnothers)
{
    std::vector<int> times;
    int wrong = 0;
    int readings = 0;
    for (unsigned seed = 0; seed < 12; seed++) {
        Stream stream(seed);
        const Path links = {{.id = stream.link_id()}, {.id = stream.link_id()}, {.id = stream.link_id()}};
        for (unsigned move = 0; move < 3; move++) {
            const auto marks = [&](std::uint16_t id) {
                Path path = links;
                const auto swing = [&] { return std::uniform_real_distribution(0.9, 1.1)(stream.random); };
                path[move].delay = 0.2 * swing();
                path[(move + 2) % 3].delay = 0.1 * swing();
                return all_signals().marks(path, id);
            };
            std::optional<int> named_at;
            for (int sent = 100; sent <= 8000; sent += 100, readings++) {
                stream.send(100, marks);
                const auto id = stream.bottleneck().link_id;
                named_at = named_at || id != links[move].id ? named_at : sent;
                wrong += int(id && id != links[move].id && (sent > 1000 || id != links[(move + 2) % 3].id));
            }
            times.push_back(named_at.value_or(INT_MAX));
        }
    }
    std::ranges::sort(times);
    fmt::print("probes to a name: median {}, most {}; {} wrong of {}\n", times[times.size() / 2], times.back(), wrong,
               readings);
    EXPECT_LE(times[times.size() / 2], 1500);
    EXPECT_LE(times.back(), 3000);
    EXPECT_LE(wrong, readings / 500);
}

TEST(Signals, TwoLinksThatAreAboutEqualAreReportedAsThat)
{
    for (unsigned seed = 0; seed < 10; seed++) {
        Stream stream(seed);
        const unsigned first = stream.link_id();
        const Path path = {{.delay = 0.4, .id = first},
                           {.delay = 0.38, .id = seed % 2 == 0 ? first ^ 1 : stream.link_id()}};
        for (int i = 0; i < 100; i++) {
            stream.send(100, path);
            ASSERT_EQ(stream.bottleneck().link_id, std::nullopt) << seed;
        }
        EXPECT_EQ(stream.bottleneck().state, State::tied) << seed;
    }
}

TEST(Signals, TheWorstOfTwoRoutesSpeaksForThePath)
{
    Stream stream(3);
    FlowFrames other(Carrier::tcp_timestamp, 2000);
    const Path cheap = {{.delay = 0.1, .id = 1111, .loss = documented::loss_price(0.3)}};
    for (int i = 0; i < 6000; i++) {
        stream.send(1, {{.delay = 0.6, .id = 2222, .loss = documented::loss_price(0.01)}});
        const auto id = std::uint16_t(stream.id + 20'000);
        stream.reader.send(other, id, all_signals().marks(cheap, id));
    }
    EXPECT_EQ(stream.reader.path().routes.size(), 2);
    EXPECT_EQ(stream.bottleneck().link_id, 2222);
    EXPECT_NEAR(stream.other(Asked::loss).value.value_or(0), 0.01, 0.002);
}

TEST(Signals, TheSelfCheckFindsEachFaultWithin2000Probes)
{
    const Domain other_scale(31, 0.05);
    const Domain fewer_signals(1);
    const Path right = {{.delay = 0.3, .id = 5}};
    const Path calm = {{}};
    const std::vector<std::pair<PathState, std::function<bool(std::uint16_t)>>> cases = {
        {PathState::unpriced, [](std::uint16_t) { return false; }},
        {PathState::inconsistent, [](std::uint16_t) { return true; }},
        {PathState::inconsistent, [&](std::uint16_t id) { return other_scale.marks(right, id); }},
        {PathState::inconsistent,
         [&](std::uint16_t id) { return all_signals().marks(right, id) || other_scale.marks(calm, id); }},
        {PathState::inconsistent,
         [&](std::uint16_t id) { return all_signals().marks(calm, id) || fewer_signals.marks(calm, id); }},
        {PathState::inconsistent, [&](std::uint16_t id) { return all_signals().marks(right, id) || is_due(id, 0.2); }},
    };
    for (unsigned trial = 0; trial < 20 * cases.size(); trial++) {
        const auto& [state, marks] = cases[trial % cases.size()];
        Stream stream(trial, trial / cases.size() % 2 == 0 ? Carrier::tcp_timestamp : Carrier::udp_id);
        for (int i = 0; i < 20; i++) {
            stream.send(100, marks);
            ASSERT_TRUE(state != PathState::unpriced || !stream.reader.estimate().has_price()) << trial;
        }
        EXPECT_EQ(stream.reader.estimate().state, state) << trial;
        EXPECT_EQ(stream.other(Asked::loss).value, std::nullopt);
        EXPECT_EQ(stream.bottleneck().link_id, std::nullopt);

        stream.send(5000, right);
        const Estimate soon = stream.reader.estimate();
        EXPECT_TRUE(holds(soon, 0.3)) << trial;
        stream.send(soon.has_price() && !soon.is_mean ? 0 : 15'000, right);
        EXPECT_TRUE(shows(stream.reader.estimate(), 0.3, 0.02)) << trial;
    }
}

TEST(Signals, SegmentsThatShareAMarkDoNotFailTheSelfCheck)
{
    Stream stream(4, Carrier::udp_id);
    const Path path = {{.delay = 0.3, .id = 77}};
    for (int burst = 0; burst < 20'000; burst++) {
        const bool marked = all_signals().marks(path, std::uint16_t(stream.id % 65535 + 1));
        stream.send(10, [&](std::uint16_t) { return marked; });
        ASSERT_TRUE(burst % 100 != 99 || stream.reader.estimate().has_bounds()) << burst;
    }
    EXPECT_TRUE(shows(stream.reader.estimate(), 0.3, 0.01));
    EXPECT_EQ(stream.bottleneck().link_id, 77);
}

TEST(Signals, AFastFlowThatIsCutHasBoundsAsCloseAsAllItsFirstSegmentsGive)
{
    Stream stream(5, Carrier::udp_id);
    const Path path = {{.delay = 0.7, .id = 77}};
    for (int burst = 1; burst <= 40'000; burst++) {
        const bool marked = all_signals().marks(path, std::uint16_t(stream.id % 65535 + 1));
        stream.send(int(30 + stream.random() % 15), [&](std::uint16_t) {
            stream.reader.wait(-95us); // 200,000 packets a second
            return marked;
        });
        if (burst % 10'000 == 0) { // packets are skipped from the second second on
            const Estimate estimate = stream.reader.estimate();
            EXPECT_TRUE(shows(estimate, 0.7, 0.004)) << burst;
            EXPECT_LT(estimate.upper - estimate.lower, 0.006) << burst;
        }
    }
}

TEST(Signals, SimNamesTheWorstLink)
{
    const Outcome sim = run(pricemark("sim --signals all --price 0.2 0.7 0.35 --at 200 5000 --trials 100 --json"));
    const Json rows = Json::parse(sim.output);
    EXPECT_EQ(rows[0]["named"], 0);
    EXPECT_GE(rows[1]["named"], 0.98);
    EXPECT_EQ(rows[1]["misnamed"], 0);
    EXPECT_LT(rows[1]["mean_error"], 0.005);
}

} // namespace
} // namespace pricemark::test
