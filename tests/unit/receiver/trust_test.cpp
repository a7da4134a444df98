// A price is shown only for marks that have earned it.
#include "lab/statistics.h"
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

using Engine = std::mt19937_64;

double uniform(Engine& random, double least = 0, double most = 1)
{
    return least + (most - least) * double(random() >> 11) * 0x1p-53;
}

/// Never 0, which in an IPv4 header means that there is none.
std::uint16_t next_probe(std::uint16_t probe_id, bool in_order, Engine& random)
{
    return std::uint16_t(in_order ? probe_id % 65535 + 1 : random() % 65535 + 1);
}

struct Falsehood {
    const char* name;
    const char* flags; ///< the receiver's
    /// `kept` is the flow's own, for a mark that several packets share.
    std::function<bool(std::uint16_t probe_id, double price, unsigned packet, bool& kept, Engine&)> mark;
    bool only_udp = false;
};

auto in_bursts(unsigned length)
{
    return [=](std::uint16_t probe_id, double price, unsigned packet, bool& kept, Engine& random) {
        const bool is_first = length > 0 ? packet % length == 0 : packet == 0 || random() % 12 == 0;
        return kept = is_first ? is_due(probe_id, price) : kept;
    };
}

std::vector<Falsehood> falsehoods()
{
    const auto dmtm = [](std::uint16_t probe_id, double price, auto&&...) { return is_due(probe_id, price); };
    const auto chance = [](std::uint16_t, double price, unsigned, bool&, Engine& random) {
        return uniform(random) < price;
    };
    const auto random_bursts = [](std::uint16_t, double price, unsigned packet, bool& kept, Engine& random) {
        return kept = packet % 20 == 0 ? uniform(random) < price : kept;
    };
    const auto late_bursts = [=](std::uint16_t probe_id, double price, unsigned packet, bool& kept, Engine& random) {
        return in_bursts(packet < 200 ? 1 : 40)(probe_id, price, packet, kept, random);
    };
    return {{"a random table", "--table random", dmtm},
            {"the bit-reversed table", "--table bit-reverse", dmtm},
            {"the byte-xor table", "--table byte-xor", dmtm},
            {"the dual scheme", "--scheme dmtm-dual", dmtm},
            {"RAM or REM", "", chance},
            {"RAM or REM in bursts of 20", "", random_bursts, true},
            {"bursts of 2", "", in_bursts(2), true},
            {"bursts of 10", "", in_bursts(10), true},
            {"bursts of 45", "", in_bursts(45), true},
            {"bursts of any length", "", in_bursts(0), true},
            {"bursts after 200 single packets", "", late_bursts, true},
            {"bursts of 45 and a random table", "--table random", in_bursts(45), true}};
}

TEST(FalseMarks, ShowAPriceWhoseBoundsMissInAtMostOneReadingOf100)
{
    constexpr std::array checkpoints = {5U, 15U, 30U, 50U, 80U, 150U, 250U, 500U, 1000U, 2000U, 5000U};
    constexpr int trials = 200;
    for (const Falsehood& kind : falsehoods()) {
        Engine random(1);
        std::array<int, checkpoints.size()> misses{};
        for (int trial = 0; trial < trials; trial++) {
            const double price = uniform(random, 0.15, 0.85);
            Reader reader(kind.flags);
            FlowFrames flow(kind.only_udp || trial % 4 < 2 ? Carrier::udp_id : Carrier::tcp_timestamp, 1000);
            auto probe_id = std::uint16_t(random());
            bool kept = false;
            for (unsigned packet = 0, next = 0; next < checkpoints.size(); packet++) {
                probe_id = next_probe(probe_id, trial % 2 == 0, random);
                reader.send(flow, probe_id, kind.mark(probe_id, price, packet, kept, random));
                if (packet + 1 == checkpoints[next]) {
                    const Estimate estimate = reader.estimate();
                    misses[next++] += int(estimate.has_bounds() && !holds(estimate, price));
                }
            }
        }
        const int all = std::accumulate(misses.begin(), misses.end(), 0);
        fmt::print("{:.2f}% {}: {}\n", 100.0 * all / (trials * checkpoints.size()), kind.name, Json(misses).dump());
        EXPECT_LE(all, trials * checkpoints.size() / 100) << kind.name;
    }
}

TEST(FalseMarks, FromDmtmGiveNoSumUnderRam)
{
    Engine random(1);
    for (int trial = 0; trial < 100; trial++) {
        Reader reader("--scheme ram");
        FlowFrames flow(Carrier::tcp_timestamp, 1000);
        const double price = uniform(random, 0.15, 0.85);
        for (auto probe_id = std::uint16_t(random() % 60000), end = std::uint16_t(probe_id + 400); probe_id < end;
             probe_id++) {
            reader.send(flow, probe_id, is_due(probe_id, price));
            ASSERT_FALSE(reader.estimate().has_price()) << price;
        }
    }
}

TEST(FalseMarks, OnlyOnTheHeadsOfBatchesGiveNoSumAndTrueOnesDo)
{
    Engine random(1);
    std::array<int, 2> priced{};
    for (int trial = 0; trial < 200; trial++) {
        const bool is_true = trial % 2 == 0;
        const double share = uniform(random, 0.2, 0.5);
        const auto batch = unsigned(8 + random() % 30);
        Reader reader("--scheme rem");
        FlowFrames flow(Carrier::udp_id, 1000);
        for (unsigned packet = 1; packet <= 10'000; packet++) {
            const double chance = is_true ? share / batch : share * (packet % batch == 0);
            reader.send(flow, next_probe(0, false, random), uniform(random) < chance);
            priced[is_true] += int(packet % 2500 == 0 && reader.estimate().has_price());
        }
    }
    fmt::print("of 400 readings each, {} false and {} true had a price\n", priced[0], priced[1]);
    EXPECT_LE(priced[0], 4);
    EXPECT_GE(priced[1], 320);
}

/// Sends true marks for a price, from where the last call ended.
class TrueFlow {
public:
    TrueFlow(int trial, Engine& random)
        : flow_(trial % 4 < 2 ? Carrier::udp_id : Carrier::tcp_timestamp, 1000), in_order_(trial % 2 == 0),
          random_(random), probe_(std::uint16_t(random()))
    {}

    Estimate send(double price, int probes)
    {
        for (int i = 0; i < probes; i++) {
            probe_ = next_probe(probe_, in_order_, random_);
            reader.send(flow_, probe_, is_due(probe_, price));
        }
        return reader.estimate();
    }

    Reader reader;

private:
    FlowFrames flow_;
    bool in_order_;
    Engine& random_;
    std::uint16_t probe_;
};

TEST(TrueMarks, HaveAStepOfAHalfFollowedWithin50Probes)
{
    Engine random(1);
    for (const auto& [from, to] : {std::pair{0.2, 0.7}, {0.7, 0.2}, {0.0, 0.5}, {0.5, 0.0}, {0.5, 1.0}, {1.0, 0.5}})
        for (int trial = 0; trial < 100; trial++) {
            TrueFlow marks(trial, random);
            ASSERT_TRUE(shows(marks.send(from, 3000), from, 0.01)) << "trial " << trial;
            // Until a datagram flow has had marks of both kinds, it may be cut, and only some packets are probes.
            const std::uint64_t end = marks.reader.path().samples + 50;
            Estimate estimate = marks.send(to, 50);
            while ((from == 0 || from == 1) && marks.reader.path().samples < end)
                estimate = marks.send(to, 1);
            EXPECT_TRUE(shows(estimate, to, 0.5 / 4)) << "from " << from << ", trial " << trial;
        }
}

TEST(TrueMarks, EarnAPriceSoonAndKeepItWhileItMoves)
{
    Engine random(1);
    std::vector<double> needed;
    int withheld = 0;
    for (int trial = 0; trial < 200; trial++) {
        TrueFlow marks(trial, random);
        double price = uniform(random, 0.15, 0.85);
        for (needed.push_back(1); !marks.send(price, 1).has_price();)
            ASSERT_LT(needed.back()++, 150) << price;
        marks.send(price, 200);
        for (int reading = 0; reading < 200; reading++) {
            price = std::clamp(price + uniform(random, -0.05, 0.05), 0.0, 1.0);
            withheld += int(!marks.send(price, 10).has_price());
        }
    }
    fmt::print("probes for a first price: median {}, most {}; {} of 40000 withheld\n", quantile_of(needed, 0.5),
               quantile_of(needed, 1), withheld);
    EXPECT_LT(withheld, 400);
}

TEST(Doubt, OutlastsTimeAndEndsWithTrueMarks)
{
    Engine random(1);
    Reader reader;
    FlowFrames flow(Carrier::tcp_timestamp, 1000);
    std::uint16_t probe_id = 0;
    while (++probe_id < 200)
        reader.send(flow, probe_id, uniform(random) < 0.5);
    for (const Seconds pause : {1s, 6s, 6s, 20s, 600s}) {
        reader.wait(pause);
        for (int i = 0; i < 5; i++, probe_id++)
            reader.send(flow, probe_id, is_due(probe_id, 0.5));
        EXPECT_EQ(reader.estimate().state, PathState::inconsistent) << pause.count();
    }
    for (int i = 0; i < 100; i++, probe_id++)
        reader.send(flow, probe_id, is_due(probe_id, 0.5));
    EXPECT_TRUE(shows(reader.estimate(), 0.5, 0.01));
}

/// Sends this many bursts, each of which has the mark of its first segment.
void send_bursts(Reader& reader, double price, int bursts, const std::function<unsigned()>& length,
                 const std::function<std::uint16_t()>& probe_id)
{
    FlowFrames flow(Carrier::udp_id, 1000);
    for (int i = 0; i < bursts; i++) {
        const std::uint16_t first = probe_id();
        for (unsigned segment = 0, end = length(); segment < end; segment++)
            reader.send(flow, segment == 0 ? first : probe_id(), is_due(first, price));
    }
}

TEST(Bursts, OfAnyLengthGiveThePrice)
{
    Engine random(1);
    for (const unsigned length : {0U, 2U, 3U, 10U, 34U, 45U, 64U})
        for (const double price : {0.0, 0.05, 0.4, 0.7, 1.0})
            for (const bool in_order : {false, true}) {
                Reader reader;
                std::uint16_t probe_id = 0;
                send_bursts(
                    reader, price, 3000, [&] { return length > 0 ? length : unsigned(1 + random() % 30); },
                    [&] { return probe_id = next_probe(probe_id, in_order, random); });
                EXPECT_TRUE(shows(reader.estimate(), price, 0.02))
                    << "bursts of " << length << ", in order: " << in_order;
            }
}

TEST(Bursts, ShowAFallToZeroThoughNoMarkChanges)
{
    Engine random(1);
    Reader reader;
    const auto length = [&] { return unsigned(1 + random() % 30); };
    const auto probe_id = [&] { return next_probe(0, false, random); };
    for (const double price : {0.5, 0.0, 0.3, 1.0, 0.1}) {
        send_bursts(reader, price, 3000, length, probe_id);
        EXPECT_TRUE(shows(reader.estimate(), price, 0.02));
    }
}

TEST(Bursts, UnderBaseTwoGiveThePriceOrNone)
{
    // One link, whose price of 0x50 / 256 is asked for by the first 1/30 of the thresholds.
    const auto is_marked = [](std::uint16_t probe_id) {
        const unsigned scaled = golden_threshold(probe_id) * 30U;
        return scaled >> 16 == 0 && (0x50 >> (scaled * 8 >> 16) & 1) != 0;
    };
    Engine random(1);
    for (const unsigned length : {1U, 20U}) {
        Reader reader("--scheme base-two");
        FlowFrames flow(Carrier::udp_id, 1000);
        for (int burst = 0; burst < 4000; burst++) {
            const std::uint16_t first = next_probe(0, false, random);
            for (unsigned segment = 0; segment < length; segment++)
                reader.send(flow, segment == 0 ? first : next_probe(0, false, random), is_marked(first));
            const Estimate estimate = reader.estimate();
            ASSERT_TRUE(!estimate.has_price() || holds(estimate, 0x50 / 256.0)) << length << " " << burst;
        }
        EXPECT_TRUE(length > 1 || shows(reader.estimate(), 0x50 / 256.0, 0.004));
    }
}

TEST(Trust, ANearlyCalmPathKeepsItsPriceWhileItsFewMarksEarnTrust)
{
    for (const double price : {0.001, 0.004, 0.996}) {
        Reader reader;
        FlowFrames flow(Carrier::tcp_timestamp, 4000);
        bool has_shown = false;
        for (std::uint16_t probe_id = 1; probe_id < 3000; probe_id++) {
            reader.send(flow, probe_id, is_due(probe_id, price));
            has_shown = has_shown || (probe_id > 100 && reader.estimate().has_price());
            if (has_shown) {
                ASSERT_TRUE(shows(reader.estimate(), price, 0.02)) << price << " at " << probe_id;
            }
        }
        EXPECT_TRUE(has_shown);
    }
}

} // namespace
} // namespace pricemark::test
