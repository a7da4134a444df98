#pragma once

#include <vector>

#include "common/text/address.h"
#include "tools/probing/describe.h"

namespace pricemark {

/// What is known of the path up to one hop.
struct Hop {
    static constexpr unsigned shows_a_limit = 3; ///< probes without an answer

    std::optional<pm_address> address; ///< nothing for a silent hop
    PriceSearch search;
    SignalSearch signals;
    unsigned sent = 0;
    unsigned answered = 0;
    unsigned not_ect = 0;
    Seconds best_round_trip{INFINITY};
    bool unreachable = false;

    [[nodiscard]] bool limits_answers() const { return sent - answered >= shows_a_limit; }
    [[nodiscard]] bool is_wiped() const { return answered > 0 && not_ect == answered; }
};

/// A stretch of the path: the links after hop `after`, where 0 is this host, up to hop `before`.
/// It is one link unless the hops between are silent.
struct HopSpan {
    std::size_t after = 0;
    std::size_t before = 0;
};

/// Where the highest price is first seen; nothing if no hop shows one above 0.
std::optional<HopSpan> find_worst(const std::vector<Hop>& hops);
/// Where ECT first turns into Not-ECT.
std::optional<HopSpan> find_wipe(const std::vector<Hop>& hops);

std::string hops_table(const std::vector<Hop>& hops, const SharedSettings& shared);
/// The findings in words.
std::string hops_summary(const std::vector<Hop>& hops, bool reached, const SharedSettings& shared);
Json hops_json(const std::vector<Hop>& hops, bool reached, const SharedSettings& shared);

} // namespace pricemark
