#include "tests/support/models/random_paths.h"

namespace pricemark::test {

std::pair<Seconds, Seconds> means_before(const OverTime& queue, Seconds time)
{
    std::pair<Seconds, Seconds> range = {endless, 0s};
    Seconds sum{};
    for (int steps = 1; steps <= 32; steps++) {
        sum += queue(time - (steps - 0.5) * 100ms);
        if (steps >= 20)
            range = {std::min(range.first, sum / steps), std::max(range.second, sum / steps)};
    }
    return range;
}

bool is_near(Seconds shown, std::pair<Seconds, Seconds> truth)
{
    return shown >= truth.first - slack_for(truth.first) && shown <= truth.second + slack_for(truth.second);
}

void PathReadings::read(ModelTcp& tcp, const std::vector<Seconds>& changes)
{
    for (Seconds time = 1s; time <= 50s; time += 500ms) {
        const Wait wait = tcp.at(time).wait;
        const auto truth = means_before(tcp.model.queue, time);
        if (truth.second == 0s) {
            const bool is_settled =
                std::ranges::none_of(changes, [&](Seconds at) { return time >= at && time < at + 15s; });
            without_queue++;
            wrongly_slow += unsigned(wait.verdict == Wait::Verdict::slow);
            wrongly_unknown += unsigned(wait.verdict == Wait::Verdict::unknown && is_settled);
        } else if (truth.first >= 30ms) {
            with_queue++;
            right += unsigned(wait.verdict == Wait::Verdict::slow && is_near(wait.seen.value_or(0s), truth));
            wrongly_calm += unsigned(wait.verdict == Wait::Verdict::calm);
        }
    }
}

std::string PathReadings::add(std::uint64_t seed)
{
    Random random(seed);
    std::string words;
    const auto between = [&](auto low, auto high) { return low + (high - low) * random.uniform(); };
    const auto chance = [&](double share, const char* what) {
        const bool is_so = random.uniform() < share;
        words += is_so ? fmt::format(" {}", what) : "";
        return is_so;
    };
    TcpModel model = {.round_trip = 2ms * std::pow(100, random.uniform()),
                      .jitter = between(0.05ms, 1ms),
                      .post = TcpModel::Post(seed % 4)};
    model.is_bulk = chance(0.5, "bulk");
    model.sends = model.is_bulk ? between(200.0, 500.0) : between(20.0, 100.0);
    model.has_ids = !chance(0.3, "ipv6");
    model.loss = chance(0.2, "lossy") ? 0.01 : 0;
    model.drift = chance(0.3, "odd") ? between(-0.04, 0.04) : between(-1e-4, 1e-4);
    model.ticks_at_once = chance(0.15, "coarse") ? 10 : 1;
    model.tick = seed % 2 == 1 && model.is_bulk && chance(0.3, "untimed") ? 0ms
                 : chance(0.15, "4ms") && model.ticks_at_once == 1        ? 4ms
                                                                          : 1ms;
    std::vector<Seconds> changes = {0s};
    if (chance(0.2, "slewed")) {
        const Seconds lasting = between(2s, 10s);
        changes.emplace_back(between(1s, 30s));
        model.slewed = queue_of(between(-0.08, 0.08) * lasting, changes.back(), 24h, lasting);
        changes.push_back(changes.back() + lasting);
    }
    if (chance(0.2, "paused")) {
        const Seconds from = between(3s, 30s);
        model.pause = {from, changes.emplace_back(from + between(0.1s, 3s))};
    }
    if (chance(0.2, "rerouted")) {
        changes.emplace_back(between(3s, 30s));
        model.detour = step_of(between(10ms, 60ms), changes.back());
    }
    if (chance(0.15, "reordered"))
        model.other_link = between(2ms, 8ms);
    const Seconds height = 30ms * std::pow(12, random.uniform());
    const Seconds from = between(4s, 25s);
    const Seconds until = from + between(8s, 25s);
    if (chance(0.6, "queued")) {
        const OverTime filled = queue_of(height, from, until, between(300ms, 2s) + height);
        const OverTime swinging = sawtooth(1s, from - 1s);
        model.queue =
            chance(0.5, "swinging") ? [=](Seconds time) { return filled(time) * (swinging(time) / 1s); } : filled;
        changes.push_back(until);
    }
    ModelTcp tcp(model, seed);
    if (chance(0.2, "nat")) {
        TcpModel second = model;
        second.round_trip += between(10ms, 60ms);
        second.start = changes.emplace_back(between(0s, 20s));
        tcp.add(second);
    }
    read(tcp, changes);
    return fmt::format("post {}, trip {}, {:.0f} a second, drift {:.4f}, queue {} from {} to {}:{}", int(model.post),
                       to_string(model.round_trip), model.sends, model.drift, to_string(height), to_string(from),
                       to_string(until), words);
}

std::string PathReadings::text() const
{
    return fmt::format("of {} without a queue, {} slow and {} unknown for long; of {} with one, {} right and {} calm",
                       without_queue, wrongly_slow, wrongly_unknown, with_queue, right, wrongly_calm);
}

void expect_random_paths_right(std::uint64_t seeds, double least_right)
{
    PathReadings all;
    for (std::uint64_t seed = 0; seed < seeds; seed++)
        all.add(seed);
    fmt::print("{}\n", all.text());
    EXPECT_LT(all.wrongly_slow, 0.001 * all.without_queue);
    EXPECT_LT(all.wrongly_unknown, 0.02 * all.without_queue);
    EXPECT_GE(all.right, least_right * all.with_queue);
    EXPECT_LT(all.wrongly_calm, 0.005 * all.with_queue);
}

} // namespace pricemark::test
