#include "common/past/tally.h"

#include <algorithm>

#include "common/protocol/flow_json.h"
#include "common/text/address.h"

#include "common/text/trouble.h"

namespace pricemark {
namespace {

using End = pm_address Origin::*;

double share_at(const std::vector<Filler>& pairs, End end, const pm_address& host)
{
    double sum = 0;
    for (const Filler& pair : pairs)
        sum += same(pair.example.*end, host) ? pair.share : 0;
    return sum;
}

/// Of the hosts at either end of the `small` pairs, the one with the greatest sum. Where some of `all` stand out, a
/// host that nearly all have in common tells nothing: the rest would only outweigh those.
Filler largest_group(const std::vector<Filler>& small, const std::vector<Filler>& all)
{
    const bool any_stands_out = all.front().share >= Tally::least_share;
    Filler best;
    for (const Filler& pair : small)
        for (const End end : {&Origin::src, &Origin::dst})
            if (const double share = share_at(small, end, pair.example.*end);
                share > best.share &&
                !(any_stands_out && share_at(all, end, pair.example.*end) > 1 - 2 * Tally::least_share))
                best = {pair.example, share, end == &Origin::dst, end == &Origin::src};
    return best;
}

} // namespace

Json Filler::json() const
{
    Json filler = {{"src", has_many_sources ? Json() : Json(to_string(example.src))},
                   {"dst", has_many_destinations ? Json() : Json(to_string(example.dst))},
                   {"share", share},
                   {"example", flow_json(example.src, example.dst, example.id)}};
    if (constexpr FixedTrouble hidden = {"behind_nat", "behind this host's NAT; the kernel cannot say which host"};
        example.is_hidden && !has_many_sources)
        filler["note"] = hidden.words();
    return filler;
}

Json json_of(const std::vector<Filler>& fillers)
{
    Json list = Json::array();
    for (const Filler& filler : fillers)
        list.push_back(filler.json());
    return list;
}

void Tally::add(const Origin& origin, double weight, Seconds time)
{
    if (weight <= 0)
        return;
    if (time - faded_at_ > memory_ / 16) {
        const double left = std::exp((std::exchange(faded_at_, time) - time) / memory_);
        for (Pair& pair : pairs_)
            pair.weight *= left;
    }
    auto pair = std::ranges::find_if(pairs_, [&](const Pair& each) {
        return same(each.example.src, origin.src) && same(each.example.dst, origin.dst) &&
               each.example.is_hidden == origin.is_hidden;
    });
    if (pair == pairs_.end())
        pair = pairs_.size() < most_pairs ? pairs_.emplace(pair) : std::ranges::min_element(pairs_, {}, &Pair::weight);
    pair->weight += weight;
    if (std::uniform_real_distribution(0.0, pair->weight)(random_) <= weight)
        pair->example = origin;
}

std::vector<Filler> Tally::largest() const
{
    double total = 0;
    for (const Pair& pair : pairs_)
        total += pair.weight;
    std::vector<Filler> all;
    all.reserve(pairs_.size());
    for (const Pair& pair : pairs_)
        all.push_back({pair.example, pair.weight / total});
    std::ranges::sort(all, std::greater(), &Filler::share);

    const auto first_small = std::ranges::find_if(all, [](const Filler& pair) { return pair.share < least_share; });
    std::vector<Filler> listed(all.begin(), first_small);
    std::vector<Filler> small(first_small, all.end());
    while (!small.empty()) {
        const Filler group = largest_group(small, all);
        if (group.share < least_share)
            break;
        const End end = group.has_many_sources ? &Origin::dst : &Origin::src;
        std::erase_if(small, [&](const Filler& pair) { return same(pair.example.*end, group.example.*end); });
        listed.push_back(group);
    }
    std::ranges::sort(listed, std::greater(), &Filler::share);
    return listed;
}

} // namespace pricemark
