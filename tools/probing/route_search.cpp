#include "tools/probing/route_search.h"

#include <algorithm>
#include <cmath>

namespace pricemark {
namespace {

constexpr unsigned halvings = 10; // that take the whole scale down to the search's resolution
/// Flows that are asked for a higher route while the price is still rough, so that a short run finds it too.
constexpr std::size_t early_looks = 6;
constexpr unsigned tries_on_silent_flow = 3;

double middle_of(const PriceBounds& bounds)
{
    return (bounds.lower + bounds.upper) / 2;
}

unsigned level_at(double price)
{
    return unsigned(price * PM_FULL_SCALE);
}

} // namespace

RouteSearch::RouteSearch(std::size_t flows, const PriceSearch& first)
    : routes_{{first, 0, first.bounds().price() ? halvings : 0}}, flows_(flows),
      looks_(first.bounds().price() ? early_looks : 0), complete_(flows == 1)
{
    flows_[0].answered = first.bounds().price().has_value();
}

RouteSearch::Route& RouteSearch::route_of(std::size_t flow)
{
    return *std::ranges::find(routes_, flows_[flow].leader, &Route::leader);
}

bool RouteSearch::has_moved() const
{
    return std::ranges::any_of(routes_, [](const Route& route) { return route.search.contradictions() > 0; });
}

std::size_t RouteSearch::flows_heard() const
{
    return std::size_t(std::ranges::count(flows_, true, &Flow::answered));
}

/// Prices that are closer than this count as one route's.
unsigned RouteSearch::margin() const
{
    return level_at(has_moved() ? 0.03 : 0.005);
}

RouteSearch::Question RouteSearch::ask(Purpose purpose, std::size_t flow, unsigned threshold)
{
    purpose_ = purpose;
    asked_ = flow;
    return {flow, threshold};
}

RouteSearch::Question RouteSearch::search(const Route& route)
{
    const bool halves = route.answers < halvings && route.search.contradictions() == 0 && !route.search.is_settled();
    return ask(Purpose::search, route.leader,
               halves ? level_at(middle_of(route.search.bounds())) : route.search.next_threshold());
}

int RouteSearch::threshold_beside(const Route& route, Side side) const
{
    const PriceBounds bounds = route.search.result();
    return side == above ? int(level_at(bounds.upper) + margin()) : int(level_at(bounds.lower)) - int(margin());
}

bool RouteSearch::has_room(const Route& route, Side side) const
{
    return unsigned(threshold_beside(route, side)) < PM_FULL_SCALE;
}

/// Nothing if the flow is a leader, or the scale has no room on that side.
std::optional<RouteSearch::Question> RouteSearch::check(Purpose purpose, std::size_t flow, Side side)
{
    const Route& route = route_of(flow);
    if (route.leader == flow || !has_room(route, side))
        return std::nullopt;
    side_ = side;
    return ask(purpose, flow, unsigned(threshold_beside(route, side)));
}

/// Nothing at the end of a round. Routes that are equal now may differ later, so another round follows.
std::optional<RouteSearch::Question> RouteSearch::next_check()
{
    for (const Side side : {above, below})
        for (std::size_t flow = 0; flow < flows_.size(); flow++)
            if (const auto question = flows_[flow].checked[side] ? std::nullopt : check(Purpose::check, flow, side))
                return question;
    complete_ = true;
    for (Flow& flow : flows_)
        flow = {.leader = flow.leader, .answered = flow.answered, .placed = flow.placed};
    return std::nullopt;
}

RouteSearch::Question RouteSearch::next()
{
    if (dispute_)
        return ask(Purpose::dispute, dispute_->answers % 2 == 1 ? flows_[dispute_->flow].leader : dispute_->flow,
                   dispute_->threshold);
    std::ranges::sort(routes_, std::greater(), [](const Route& route) { return middle_of(route.search.result()); });
    for (const Route& route : routes_)
        if (!route.search.result().price())
            return search(route);
    while (routes_.size() == 1 && looks_ < std::min(early_looks, flows_.size() - 1))
        if (const auto question = check(Purpose::look, ++looks_, above))
            return *question;
    for (const Route& route : routes_)
        if (route.answers < halvings && !route.search.is_settled())
            return search(route);

    const bool settled = std::ranges::all_of(routes_, [](const Route& route) { return route.search.is_settled(); });
    // Checks get three turns in four until the first round is over, unless a price is being chased; then one.
    if ((++turns_ % 4 == 0) != (settled && !complete_))
        if (const auto question = next_check())
            return *question;
    return search(routes_[searches_++ % routes_.size()]);
}

void RouteSearch::answer(unsigned threshold, std::optional<bool> marked)
{
    Flow& flow = flows_[asked_];
    if (!marked) {
        if (purpose_ == Purpose::search || ++unanswered_ < tries_on_silent_flow)
            return;
        flow.checked = {true, true};
        dispute_.reset();
    } else if (purpose_ == Purpose::search) {
        route_of(asked_).search.add(threshold, *marked);
        route_of(asked_).answers++;
        merge_equal_routes();
    } else if (purpose_ == Purpose::dispute) {
        continue_dispute(threshold, *marked);
    } else if (*marked == (side_ == above)) {
        note_surprise(threshold, *marked);
    } else if (purpose_ == Purpose::check) {
        flow.checked[side_] = true;
        const Side other = side_ == above ? below : above;
        flow.placed = flow.placed || flow.checked[other] || !has_room(route_of(asked_), other);
    }
    flow.answered = flow.answered || marked;
    if (purpose_ != Purpose::search)
        unanswered_ = 0;
}

/// Moves the flow to the nearest route that would have answered as it did; if there is none, opens a dispute.
void RouteSearch::note_surprise(unsigned threshold, bool marked)
{
    const Route* nearest = nullptr;
    for (const Route& route : routes_) { // worst first
        const PriceBounds bounds = route.search.result();
        const bool fits = marked ? level_at(bounds.upper) > threshold : level_at(bounds.lower) <= threshold;
        if (fits && route.leader != flows_[asked_].leader && (marked || nearest == nullptr))
            nearest = &route;
    }
    // A flow that would move back lies between the two.
    Flow& flow = flows_[asked_];
    if (nearest != nullptr && flow.moved_up.value_or(marked) == marked)
        flow = {.leader = nearest->leader, .moved_up = marked};
    else
        dispute_ = {asked_, threshold, marked};
}

void RouteSearch::continue_dispute(unsigned threshold, bool marked)
{
    const Dispute dispute = *dispute_;
    const unsigned enough = has_moved() ? 10 : 6;
    if ((marked == dispute.marked) != (asked_ == dispute.flow)) { // they agree after all, so the price moves
        route_of(dispute.flow).search.add(threshold, dispute.marked);
        flows_[dispute.flow].checked[side_] = true;
        dispute_.reset();
    } else if (++dispute_->answers >= enough) {
        routes_.push_back({{}, dispute.flow, 0});
        routes_.back().search.add(threshold, dispute.marked);
        flows_[dispute.flow].leader = dispute.flow;
        dispute_.reset();
    }
}

void RouteSearch::merge_equal_routes()
{
    const Route& searched = route_of(asked_);
    const auto price = searched.search.bounds().price();
    const auto same = std::ranges::find_if(routes_, [&](const Route& route) {
        const auto other = route.search.bounds().price();
        const bool are_sharp = has_moved() || (route.search.is_settled() && searched.search.is_settled());
        return &route != &searched && price && other && are_sharp && level_at(std::abs(*price - *other)) < margin();
    });
    if (same == routes_.end())
        return;
    const std::size_t gone = same->leader;
    for (Flow& flow : flows_)
        if (flow.leader == gone)
            flow.leader = asked_;
    routes_.erase(same);
}

std::vector<RouteSearch::Found> RouteSearch::routes() const
{
    std::vector<Found> found;
    for (const Route& route : routes_) {
        const auto is_on_it = [&](const Flow& flow) {
            return flow.leader == route.leader && (flow.placed || (flow.answered && &flow == &flows_[route.leader]));
        };
        found.push_back({route.search.bounds(), route.search.result(), route.leader,
                         unsigned(std::ranges::count_if(flows_, is_on_it))});
    }
    std::ranges::sort(found, std::greater(), [](const Found& route) { return middle_of(route.result); });
    // While a flow claims a higher price than any route's, the highest is not known.
    if (dispute_ && dispute_->marked && !has_moved() && flows_[dispute_->flow].leader == found[0].leader)
        found[0].now.upper = found[0].result.upper = 1;
    return found;
}

} // namespace pricemark
