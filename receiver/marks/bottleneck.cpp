// Each clue is a half of all link ids. Both kinds of clue go the same way:
//  1. they vote for the ids in their halves;
//  2. the winner is proven if more of the best clues fit it than any id would get by chance;
//  3. it is named if it leads all other links clearly, and else they are tied.
#include "receiver/marks/bottleneck.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <span>

namespace pricemark {
namespace {

constexpr std::size_t masks = PM_HALVES / 2;
constexpr std::size_t fewest_for_proof = 32; // clues that all fit: 16 bits find an id, and 16 more confirm it

bool is_in(unsigned half, unsigned id)
{
    return pm_parity(id & pm_id_bits_of(half)) == half % 2;
}

Bottleneck named_if(bool leads, unsigned id)
{
    return leads ? Bottleneck{Bottleneck::State::named, std::uint16_t(id)} : Bottleneck{Bottleneck::State::tied};
}

/// The two ids with the most votes. `votes` are for each mask's even half, and their sizes sum to less than 2^15.
/// This is a Walsh-Hadamard transform, on rows of 16 ids so that the compiler can use vector instructions.
std::array<unsigned, 2> elect(const std::array<int, masks>& votes)
{
    constexpr unsigned width = 16;
    using Row = std::array<std::int16_t, width>;
    std::vector<Row> rows((1U << PM_LINK_ID_BITS) / width);
    for (unsigned k = 0; k < masks; k++) {
        const unsigned bits = pm_id_bits_of(2 * k);
        for (unsigned i = 0; i < width; i++)
            rows[bits / width][i] =
                std::int16_t(rows[bits / width][i] + (pm_parity(i & bits) != 0 ? -1 : 1) * votes[k]);
    }
    for (std::size_t apart = 1; apart < rows.size(); apart *= 2)
        for (std::size_t at = 0; at < rows.size(); at = (at + 1 + apart) & ~apart) {
            const Row a = rows[at];
            const Row b = rows[at + apart];
            Row sum;
            Row difference;
            for (unsigned i = 0; i < width; i++) {
                sum[i] = std::int16_t(a[i] + b[i]);
                difference[i] = std::int16_t(a[i] - b[i]);
            }
            rows[at] = sum;
            rows[at + apart] = difference;
        }
    std::array<std::pair<int, unsigned>, 2> best = {{{INT16_MIN, 0}, {INT16_MIN, 0}}};
    for (unsigned id = 0; const Row& row : rows)
        for (const int sum : row) {
            if (sum > best[1].first)
                best = sum > best[0].first ? std::array{std::pair(sum, id), best[0]}
                                           : std::array{best[0], std::pair(sum, id)};
            id++;
        }
    return {best[0].second, best[1].second};
}

/// Older clues may be of another link, so they only break ties.
std::array<unsigned, 2> elect_by_newest(std::span<const unsigned> halves)
{
    std::array<int, masks> votes{};
    for (std::size_t i = 0; i < halves.size(); i++)
        votes[halves[i] / 2] = (halves[i] % 2 == 0 ? 1 : -1) * (i < fewest_for_proof ? int(masks) : 1);
    return elect(votes);
}

/// How many of the first halves prove the id best, or 0 if no number does. No two may share a mask.
std::size_t proof_of(unsigned id, std::span<const unsigned> halves)
{
    double best = (fewest_for_proof - 0.1) * std::log(2); // a log likelihood ratio against chance
    std::size_t length = 0;
    double fit = 0;
    for (std::size_t n = 1; n <= halves.size(); n++) {
        fit += double(is_in(halves[n - 1], id));
        const double misfit = double(n) - fit;
        const double evidence =
            fit * std::log(2 * fit / double(n)) + (misfit > 0 ? misfit * std::log(2 * misfit / double(n)) : 0);
        if (fit > misfit && evidence > best) {
            best = evidence;
            length = n;
        }
    }
    return length;
}

} // namespace

const char* Bottleneck::state_name() const
{
    constexpr std::array names = {"unproven", "named", "calm", "tied", "elsewhere"};
    return names[std::size_t(state)];
}

Bottleneck worst_link(const pm_clues& clues)
{
    std::vector<unsigned> newest_first;
    std::vector<unsigned> findings;
    std::bitset<masks> is_taken;
    std::bitset<masks> is_finding;
    for (std::uint32_t age = 1; age <= std::min(clues.count, PM_LAST_CLUES); age++) {
        const unsigned clue = clues.last[(clues.count - age) % PM_LAST_CLUES];
        const unsigned half = clue % PM_IS_MARK;
        if (half >= PM_HALVES || is_taken[half / 2])
            continue;
        is_taken[half / 2] = true;
        is_finding[half / 2] = clue == half;
        newest_first.push_back(half);
        if (clue == half)
            findings.push_back(half);
    }
    if (newest_first.size() < fewest_for_proof)
        return {};
    const auto against = [&](unsigned id, std::span<const unsigned> halves) {
        return std::ranges::count_if(halves, [&](unsigned half) { return is_finding[half / 2] && !is_in(half, id); });
    };
    // One recent finding against a link may be from a dip in the price.
    const auto standing_proof = [&](unsigned id, std::span<const unsigned> halves) {
        const std::size_t length = proof_of(id, halves);
        return halves.first(length > 0 && against(id, halves.first(fewest_for_proof)) <= 1 ? length : 0);
    };
    const unsigned winner = elect_by_newest(newest_first)[0];
    const auto proof = standing_proof(winner, newest_first);
    // No finding comes between two links that are about equal, so both fit all of them; but each has marks of its own.
    if (proof.empty())
        return standing_proof(elect_by_newest(findings)[0], findings).empty() ? Bottleneck() : named_if(false, 0);
    findings.resize(std::size_t(std::ranges::count_if(proof, [&](unsigned half) { return is_finding[half / 2]; })));
    const auto [first, second] = elect_by_newest(findings);
    const bool all_fit = std::ranges::all_of(proof, [&](unsigned half) { return is_in(half, winner); });
    return named_if(against(first != winner ? first : second, proof) - against(winner, proof) >= (all_fit ? 1 : 2),
                    winner);
}

Bottleneck link_of_most_waiting(const pm_clues& clues, double heaviest)
{
    const auto lead_of = [&](unsigned half) { return clues.waiting[half] - clues.waiting[half ^ 1]; };
    std::vector<unsigned> heaviest_first;
    double total = 0;
    for (unsigned half = 0; half < PM_HALVES; half++)
        if (lead_of(half) > 0) {
            heaviest_first.push_back(half);
            total += lead_of(half);
        }
    if (heaviest_first.size() < fewest_for_proof)
        return {};
    std::ranges::sort(heaviest_first, std::greater(), lead_of);
    std::array<int, masks> votes{};
    for (unsigned k = 0; k < masks; k++)
        votes[k] = int(lead_of(2 * k) / total * INT16_MAX);
    const unsigned winner = elect(votes)[0];
    if (proof_of(winner, heaviest_first) == 0)
        return {};
    // The other links' marks fall half within the winner's halves and half without. So the waiting without counts
    // three times against it: twice as theirs, and once as not its own.
    double lead = 0;
    double squares = 3 * heaviest * 3 * heaviest; // heavy marks are rare, so one against it may be yet to come
    for (unsigned half = 0; half < PM_HALVES; half += 2) {
        const unsigned within = half + unsigned(!is_in(half, winner));
        const double of_mask = clues.waiting[within] - 3.0 * clues.waiting[within ^ 1];
        lead += of_mask;
        squares += of_mask * of_mask;
    }
    constexpr double standard_errors = 2;
    return named_if(lead > standard_errors * std::sqrt(squares), winner);
}

} // namespace pricemark
