#include "tools/trace/hops.h"

#include <algorithm>

#include <fmt/core.h>

#include "common/text/table.h"
#include "tools/status/signal_text.h"

namespace pricemark {
namespace {

/// From the last hop before the first that is `sought` of those that are `telling`.
template <typename Telling, typename Sought>
std::optional<HopSpan> find_stretch(const std::vector<Hop>& hops, Telling telling, Sought sought)
{
    HopSpan stretch;
    for (const Hop& hop : hops) {
        stretch.before++;
        if (telling(hop) && sought(hop))
            return stretch;
        if (telling(hop))
            stretch.after = stretch.before;
    }
    return std::nullopt;
}

bool is_unsteady(const Hop& hop)
{
    return hop.search.contradictions() > 0;
}

std::string address_of(const Hop& hop, const Names& names)
{
    return hop.address ? with_name(names.of_host(to_string(*hop.address)), to_string(*hop.address)) : "*";
}

std::string describe(const std::vector<Hop>& hops, HopSpan stretch, const Names& names)
{
    const auto name_of = [&](std::size_t number) {
        if (number == 0)
            return std::string("this host");
        const std::string address = to_string(*hops[number - 1].address);
        const std::string name = names.of_host(address);
        return fmt::format("hop {} ({}{}{})", number, name, name.empty() ? "" : ", ", address);
    };
    if (stretch.before == stretch.after + 1)
        return fmt::format("the link from {} to {}", name_of(stretch.after), name_of(stretch.before));
    return fmt::format("a link between {} and {}", name_of(stretch.after), name_of(stretch.before));
}

Json json_of(const std::vector<Hop>& hops, std::optional<HopSpan> stretch)
{
    if (!stretch)
        return nullptr;
    return {{"hop", stretch->after},
            {"address", stretch->after > 0 ? Json(to_string(*hops[stretch->after - 1].address)) : Json()},
            {"seen_at_hop", stretch->before}};
}

std::string note_on(const Hop& hop)
{
    if (hop.unreachable)
        return "unreachable from here";
    if (hop.is_wiped())
        return "ECN wiped";
    if (const std::string failed = describe_check(hop.signals); !failed.empty())
        return failed.substr(0, failed.find(':'));
    return is_unsteady(hop) ? "unsteady" : "";
}

PriceBounds price_at(const Hop& hop)
{
    return if_believed(hop.search.result(), hop.signals);
}

/// A price of 0 is no sign of calm: marks miss a link with no agent.
std::string no_price_words(const std::vector<Hop>& hops)
{
    const auto last = std::find_if(hops.rbegin(), hops.rend(), [](const Hop& hop) { return price_at(hop).price(); });
    if (last == hops.rend())
        return "No hop's price is known, so the wait is unknown. BEST TIME shows where the round trip grows.\n";
    return fmt::format("No link with an agent has a queue up to hop {}. The wait at other links is unknown, but BEST "
                       "TIME shows where the round trip grows.\n",
                       hops.rend() - last);
}

Json signals_of(const SignalSearch& search)
{
    return {{"signals", search.report().json()}};
}

} // namespace

std::optional<HopSpan> find_worst(const std::vector<Hop>& hops)
{
    const auto is_priced = [](const Hop& hop) {
        return price_at(hop).price() || hop.signals.verdict() == SignalSearch::Verdict::unpriced;
    };
    double top = 0;
    for (const Hop& hop : hops)
        if (const PriceBounds bounds = price_at(hop); bounds.price())
            top = std::max(top, bounds.lower);
    // Hops are asked at different moments, so a moving price reads a little differently at each.
    const double enough = std::ranges::any_of(hops, is_unsteady) ? 0.75 * top : top;
    return top > 0
               ? find_stretch(hops, is_priced,
                              [&](const Hop& hop) { return price_at(hop).price() && price_at(hop).upper >= enough; })
               : std::nullopt;
}

std::optional<HopSpan> find_wipe(const std::vector<Hop>& hops)
{
    return find_stretch(
        hops, [](const Hop& hop) { return hop.answered > 0; }, [](const Hop& hop) { return hop.is_wiped(); });
}

std::string hops_table(const std::vector<Hop>& hops, const SharedSettings& shared)
{
    std::vector<std::vector<std::string>> rows = {{"HOP", "ADDRESS", "ANSWERED", "BEST TIME", "HIGHEST PRICE SO FAR"}};
    std::ranges::copy(signal_headings(signals_of(SignalSearch(shared.signals))), std::back_inserter(rows[0]));
    rows[0].emplace_back();
    for (const Hop& hop : hops) {
        auto& row = rows.emplace_back(std::vector{std::to_string(rows.size()), address_of(hop, shared.names),
                                                  fmt::format("{}/{}", hop.answered, hop.sent)});
        if (hop.answered == 0)
            continue;
        const bool has_none = hop.is_wiped() || !describe_check(hop.signals).empty();
        row.insert(row.end(), {to_string(hop.best_round_trip), has_none ? "-" : describe_price(price_at(hop), shared)});
        std::ranges::copy(signal_cells(shared.names.added_to(signals_of(hop.signals))), std::back_inserter(row));
        row.push_back(note_on(hop));
    }
    return format_table(rows);
}

std::string hops_summary(const std::vector<Hop>& hops, bool reached, const SharedSettings& shared)
{
    std::string text = "\n";
    if (const auto worst = find_worst(hops))
        text += fmt::format("The highest price, {}, is set by {}.\n",
                            describe_price(hops[worst->before - 1].search.result(), shared),
                            describe(hops, *worst, shared.names));
    else
        text += no_price_words(hops);
    if (const auto wipe = find_wipe(hops))
        text +=
            fmt::format("ECN is wiped on {}, so no price is seen beyond it.\n", describe(hops, *wipe, shared.names));
    if (std::ranges::any_of(hops, is_unsteady))
        text +=
            "Some answers contradict others: the price is moving, or the routers' shared settings differ from these.\n";
    return text + (reached ? "" : "The host was not reached, so later links are unknown.\n");
}

Json hops_json(const std::vector<Hop>& hops, bool reached, const SharedSettings& shared)
{
    Json result = {{"reached", reached},
                   {"worst", json_of(hops, find_worst(hops))},
                   {"ecn_wiped", json_of(hops, find_wipe(hops))},
                   {"hops", Json::array()}};
    for (const Hop& hop : hops) {
        Json entry = {{"hop", result["hops"].size() + 1},
                      {"address", hop.address ? Json(to_string(*hop.address)) : Json()},
                      {"sent", hop.sent},
                      {"received", hop.answered},
                      {"not_ect", hop.not_ect},
                      {"unsteady", is_unsteady(hop)},
                      {"round_trip_seconds", hop.answered > 0 ? Json(hop.best_round_trip.count()) : Json()}};
        describe_price(entry, price_at(hop), shared);
        describe_signals(entry, hop.signals, shared);
        result["hops"].push_back(entry);
    }
    return result;
}

} // namespace pricemark
