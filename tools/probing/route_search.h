#pragma once

#include <array>
#include <vector>

#include "tools/probing/price_search.h"

namespace pricemark {

/// Finds the prices of the routes that several flows take. It does no I/O.
///  1. One flow, the route's leader, searches for the price.
///  2. Every other flow is asked just above and just below that price.
///  3. If one answers otherwise, it and the leader are asked the same in turns. If they keep differing, the price has
///     not just moved, and the flow leads a new route.
class RouteSearch {
public:
    struct Question {
        std::size_t flow = 0;
        unsigned threshold = 0;
    };

    struct Found {
        PriceBounds now;
        PriceBounds result; ///< as PriceSearch::result
        std::size_t leader = 0;
        unsigned flows = 0; ///< that are known to take it
    };

    /// `first` is what is known of flow 0 already.
    explicit RouteSearch(std::size_t flows, const PriceSearch& first = {});

    Question next();
    /// For the last question, with the threshold that was really sent. `marked` is nothing if no mark came back.
    void answer(unsigned threshold, std::optional<bool> marked);

    /// Worst first.
    [[nodiscard]] std::vector<Found> routes() const;
    /// Whether every flow has been put on a route, or given up on.
    [[nodiscard]] bool is_complete() const { return complete_; }
    /// Whether some flow has, or seems to have, another price than the first.
    [[nodiscard]] bool has_found_a_difference() const { return routes_.size() > 1 || dispute_; }
    [[nodiscard]] bool has_moved() const;
    [[nodiscard]] std::size_t flows_heard() const;

private:
    enum class Purpose { search, look, check, dispute };
    enum Side { above, below };

    struct Route {
        PriceSearch search;
        std::size_t leader = 0;
        unsigned answers = 0;
    };
    struct Flow {
        std::size_t leader = 0; ///< of its route
        std::array<bool, 2> checked{};
        bool answered = false;
        bool placed = false;                         ///< it has passed the checks of some round on this route
        std::optional<bool> moved_up = std::nullopt; ///< to a higher route or a cheaper one, in this round
    };
    struct Dispute {
        std::size_t flow = 0;
        unsigned threshold = 0;
        bool marked = false; ///< what the flow says
        unsigned answers = 1;
    };

    Route& route_of(std::size_t flow);
    Question ask(Purpose purpose, std::size_t flow, unsigned threshold);
    Question search(const Route& route);
    std::optional<Question> check(Purpose purpose, std::size_t flow, Side side);
    std::optional<Question> next_check();
    [[nodiscard]] bool has_room(const Route& route, Side side) const;
    [[nodiscard]] int threshold_beside(const Route& route, Side side) const;
    void note_surprise(unsigned threshold, bool marked);
    void continue_dispute(unsigned threshold, bool marked);
    void merge_equal_routes();
    [[nodiscard]] unsigned margin() const;

    std::vector<Route> routes_;
    std::vector<Flow> flows_;
    std::optional<Dispute> dispute_;
    Purpose purpose_ = Purpose::search; ///< this and the next two are of the last question
    std::size_t asked_ = 0;
    Side side_ = above;
    std::size_t looks_ = 0;
    std::size_t turns_ = 0;
    std::size_t searches_ = 0;
    unsigned unanswered_ = 0;
    bool complete_ = false;
};

} // namespace pricemark
