#include "common/protocol/questions.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

/// Of the ids that the self-check leaves.
constexpr std::array<std::uint32_t, signal_names.size()> weights = {3, 5, 3, 1, 6};
constexpr double spare_top_octave = 36;
constexpr double spare_octaves = 22;
constexpr double loss_octaves = 12;

pm_asking about_an_id(std::uint32_t place, std::uint32_t hash, bool is_linear)
{
    const std::uint32_t octaves = 6 * place;
    const std::uint32_t threshold =
        is_linear ? (PM_TABLE_SIZE + octaves % PM_TABLE_SIZE) << (octaves >> 16) >> 6 : place;
    return {std::uint16_t(threshold), PM_DELAY, std::uint8_t(hash % PM_TABLE_SIZE % PM_HALVES)};
}

} // namespace

SignalSet SignalSet::by_default()
{
    SignalSet all;
    all.bits_.set();
    return all;
}

void SignalSet::add(std::string_view name)
{
    const std::string wanted = lowercase(trim(name));
    const auto* found = std::ranges::find(signal_names, wanted);
    if (std::exchange(is_chosen_, true) && any() == (wanted == "none"))
        throw UsageError("none cannot go with other signals. Give one or the other");
    if (wanted == "all")
        bits_.set();
    else if (found != signal_names.end())
        bits_.set(std::size_t(found - signal_names.begin()));
    else if (wanted != "none")
        throw UsageError("{} is not delay, steering, spare, loss, bottleneck, all or none", in_quotes(name));
    if (has(Asked::bottleneck))
        bits_.set(std::size_t(Asked::delay));
}

std::vector<pm_asking> make_questions(SignalSet signals, const std::vector<std::uint16_t>& thresholds,
                                      std::uint32_t fingerprint, bool is_linear)
{
    const auto weight_of = [&](std::size_t signal) { return signals.has(Asked(signal)) ? weights[signal] : 0; };
    std::uint32_t total = 0;
    for (std::size_t signal = 0; signal < weights.size(); signal++)
        total += weight_of(signal);

    std::vector<pm_asking> questions;
    questions.reserve(total > 0 ? PM_TABLE_SIZE : 0);
    for (std::uint32_t id = 0; id < PM_TABLE_SIZE && total > 0; id++) {
        const std::uint32_t hash = pm_stir(fingerprint ^ id);
        if (const std::uint32_t lot = hash >> 27; lot < 6) {
            // No agent of this domain heeds these thresholds. One with plain marks does, and is known by that.
            questions.push_back({thresholds[id], std::uint8_t(lot < 3 ? PM_ALWAYS : PM_NEVER_MARKED), PM_ANY_LINK});
            continue;
        }
        // The table spreads neighbouring ids evenly, and a turn for each block keeps any stride from standing still.
        const std::uint32_t turn = pm_stir(fingerprint ^ (PM_TABLE_SIZE + id / 256));
        std::uint32_t place = (thresholds[id] + turn) % PM_TABLE_SIZE * total;
        std::size_t signal = 0;
        for (; place >= weight_of(signal) * PM_TABLE_SIZE; signal++)
            place -= weight_of(signal) * PM_TABLE_SIZE;
        place /= weights[signal];
        questions.push_back(Asked(signal) == Asked::bottleneck
                                ? about_an_id(place, hash, is_linear)
                                : pm_asking{std::uint16_t(place), std::uint8_t(signal), PM_ANY_LINK});
    }
    return questions;
}

double price_of_spare(double bytes_per_second)
{
    return std::clamp((spare_top_octave - std::log2(std::max(bytes_per_second, 1.0))) / spare_octaves,
                      least_price_of_spare, 1.0);
}

double spare_at(double price)
{
    return price >= 1 ? 0 : std::exp2(spare_top_octave - spare_octaves * price);
}

double price_of_loss(double share)
{
    return share > 0 ? std::clamp(1 + std::log2(share) / loss_octaves, 0.0, 1.0) : 0;
}

double loss_at(double price)
{
    return price <= 0 ? 0 : std::exp2(loss_octaves * (price - 1));
}

} // namespace pricemark
