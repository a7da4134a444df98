// With no flags, marks check themselves: the receiver shows the truth or no price.
#include "agent/settings.h"
#include "common/config/config_file.h"
#include "lab/sim/price_process.h"
#include "lab/sim/settings.h"
#include "receiver/settings.h"
#include "tests/support/models/documented.h"
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

/// The paths below each have one flow, of either carrier, whose ids count up or are random.
class DefaultMarks : public testing::Test {
protected:
    static constexpr unsigned runs = 1000;

    struct Ids {
        std::uint16_t last;
        bool count_up;

        std::uint16_t next(Random& random)
        {
            return last = std::uint16_t((count_up ? last : random.bits()) % 65535 + 1);
        }
    };

    /// Returns the last reading. None may show a figure that is not the true one, in seconds.
    static PathReport read(unsigned seed, const std::function<bool(std::uint16_t, unsigned packet)>& is_marked,
                           std::optional<double> truth)
    {
        Random random(seed);
        Reader reader("--signals all");
        FlowFrames flow(seed % 4 < 2 ? Carrier::udp_id : Carrier::tcp_timestamp, 1000);
        Ids ids = {std::uint16_t(random.bits()), seed % 2 == 0};
        const auto is_off = [&](std::optional<double> shown) {
            return shown && truth && std::abs(*shown - *truth) > 0.005;
        };
        for (unsigned packet = 1, next_reading = 10; packet <= 4000; packet++) {
            const std::uint16_t id = ids.next(random);
            reader.send(flow, id, is_marked(id, packet));
            reader.wait(900us);
            if (packet < next_reading)
                continue;
            next_reading += std::min(packet / 4, 250U);
            const PathReport path = reader.path();
            EXPECT_TRUE(truth ? !path.estimate.has_price() || holds(path.estimate, 10 * *truth)
                              : !path.estimate.has_price())
                << "seed " << seed << ", packet " << packet << ": " << path.estimate.price;
            EXPECT_FALSE(is_off(path.distribution.mean)) << "seed " << seed << ", packet " << packet;
        }
        return reader.path();
    }

    const documented::Domain domain;
};

// A link beneath the tunnel marks by the outer packet's id, and the exit adds that mark to those of the other links.
TEST_F(DefaultMarks, ThroughATunnelShowTheTruthOrNoPrice)
{
    for (unsigned seed = 0; seed < runs; seed++) {
        Random random(seed + runs);
        const double outside = seed % 3 == 0 ? 0.2 : random.uniform();
        const double beneath = seed % 3 == 0 ? 0.5 : random.uniform();
        Ids outer = {std::uint16_t(random.bits()), seed % 8 < 6};
        const auto is_marked = [&](std::uint16_t id, unsigned) {
            return domain.marks({{.delay = beneath}}, outer.next(random)) ||
                   (seed % 5 != 0 && domain.marks({{.delay = outside}}, id));
        };
        read(seed, is_marked, std::max(beneath, seed % 5 != 0 ? outside : 0) / 10);
    }
}

TEST_F(DefaultMarks, OfShortFlowsOnTwoRoutesGiveTheWorse)
{
    int looks = 0;
    int right = 0;
    for (unsigned seed = 0; seed < 20; seed++) {
        Random random(seed);
        Reader reader("--signals all");
        for (std::uint16_t port = 1; port <= 9000; port++) {
            FlowFrames flow(Carrier::tcp_timestamp, port);
            const auto id = std::uint16_t(random.bits());
            reader.send(flow, id, domain.marks({{.delay = random.uniform() < 0.5 ? 0.1 : 0.7}}, id));
            reader.wait(1ms);
            if (port % 250 != 0)
                continue;
            const Estimate estimate = reader.estimate();
            ASSERT_TRUE(!estimate.has_price() || holds(estimate, 0.7)) << seed << ", " << port;
            looks += int(port >= 5000);
            right += int(port >= 5000 && shows(estimate, 0.7, 0.03));
        }
    }
    EXPECT_EQ(right, looks);
}

TEST_F(DefaultMarks, OfAnAgentWithAnotherFullScaleShowTheTruthOrNoPrice)
{
    const std::array scales = {0.4, 0.05, 1.0};
    const std::array others = {documented::Domain(31, scales[0]), documented::Domain(31, scales[1]),
                               documented::Domain(31, scales[2])};
    for (unsigned seed = 0; seed < runs; seed++) {
        const double delay = seed % 9 == 0 ? 0.047 : 0.05 * Random(seed + runs).uniform();
        const auto is_marked = [&](std::uint16_t id, unsigned) {
            return others[seed % 3].marks({{.delay = delay / scales[seed % 3], .steering = 0.6, .spare = 1}}, id) ||
                   (seed % 5 < 2 && domain.marks({{.delay = delay}}, id)); // a sound agent, with a tenth of that delay
        };
        EXPECT_EQ(read(seed, is_marked, delay).estimate.state, PathState::inconsistent) << seed;
    }
}

TEST_F(DefaultMarks, ThatArePlainShowNoPriceAndTheSettingIsNamed)
{
    for (unsigned seed = 0; seed < 300; seed++) {
        const double price = std::pow(Random(seed + runs).uniform(), 3); // low ones could pass for a calm path
        const Estimate last = read(seed, [&](std::uint16_t id, unsigned) { return is_due(id, price); }, {}).estimate;
        EXPECT_THAT(last.reason.words(), HasSubstr("--signals none")) << price;
    }
    for (unsigned seed = 0; seed < 40; seed++) {
        const auto in_sawtooth = [](std::uint16_t id, unsigned packet) { return is_due(id, 0.3 + packet % 500 / 1e3); };
        EXPECT_THAT(read(seed, in_sawtooth, {}).estimate.reason.words(), HasSubstr("these are plain marks")) << seed;
    }
}

TEST_F(DefaultMarks, AreAllSignalsWhereTheSharedSettingsAllowThem)
{
    const auto mask_of = [](const char* flags) { return settings_from<SharedSettings>(flags).signals.mask(); };
    EXPECT_EQ(settings_from<SharedSettings>("").checksum(), domain.fingerprint());
    EXPECT_EQ(settings_from<SharedSettings>("--signals none").checksum(), documented::Domain(0).fingerprint());
    EXPECT_EQ(mask_of("--full-scale 1s --mapping logarithmic --inner-probe"), 31);
    for (const char* flags : {"--scheme ram", "--scheme dmtm-dual", "--full-scale 100%", "--signals NONE"})
        EXPECT_EQ(mask_of(flags), 0) << flags;
    EXPECT_FALSE(settings_from<MarkingSimSettings>("").model.estimation.shared.signals.any());
    EXPECT_NO_THROW(settings_from<AgentSettings>("--dev a --to any --law virtual-queue"));
}

TEST_F(DefaultMarks, AStoredEmptyListMeansNoneAndEitherNameTurnsTheInnerProbeOn)
{
    SharedSettings stored;
    Options options;
    stored.declare(options);
    ConfigFile::parse("config", "[shared]\nsignals = []\nvxlan-inner-probe = true\ninner-probe = false\n")
        .apply(options, {});
    stored.finish();
    EXPECT_FALSE(stored.signals.any());
    EXPECT_TRUE(stored.inner_probe);
}

TEST_F(DefaultMarks, AnAgentThatOnlyWatchesWorksOutNoSignalButSharesTheFingerprint)
{
    const auto watching = settings_from<AgentSettings>("--dev a --law utilisation");
    EXPECT_FALSE(watching.signals().any());
    EXPECT_EQ(watching.shared.checksum(), domain.fingerprint());
    EXPECT_EQ(settings_from<AgentSettings>("--dev a --to any").signals().mask(), 31);
}

TEST_F(DefaultMarks, OnlyASteeringPriceIsFedBack)
{
    const auto feeds_back = [](const std::string& flags) {
        return settings_from<ReceiverSettings>("--dev a --feedback " + flags).has_price_to_feed_back();
    };
    for (const char* flags : {"", "--full-scale 100%", "--scheme ram --full-scale 100%"})
        EXPECT_TRUE(feeds_back(flags)) << flags;
    for (const char* flags : {"--signals none", "--scheme ram"})
        EXPECT_FALSE(feeds_back(flags)) << flags;
}

} // namespace
} // namespace pricemark::test
