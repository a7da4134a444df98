#include "receiver/measures/scatter.h"

namespace pricemark {

/// The median of the differences between two in a row.
Seconds Scatter::usual_move() const
{
    std::array<float, std::tuple_size_v<decltype(trips_)> - 1> moves{};
    for (std::size_t i = 0; i < moves.size(); i++)
        moves[i] = std::abs(trips_[i] - trips_[i + 1]);
    std::ranges::nth_element(moves, moves.begin() + moves.size() / 2);
    return Seconds(moves[moves.size() / 2]);
}

/// They neither climb, nor keep coming back to one level as where packets take turns on two routes.
bool Scatter::are_haphazard() const
{
    unsigned turns = 0;
    for (std::size_t i = 2; i < trips_.size(); i++)
        turns += unsigned((trips_[i] > trips_[i - 1]) != (trips_[i - 1] > trips_[i - 2]));
    const float bottom = std::ranges::min(trips_) + float(usual_move().count()) / 20;
    return turns >= 3 && std::ranges::count_if(trips_, [&](float trip) { return trip <= bottom; }) < 3;
}

std::optional<Seconds> Scatter::add(Seconds trip, Seconds distance, bool is_on_trial)
{
    constexpr Seconds least_rise = 4ms;
    const Seconds move = trip - Seconds(trips_[0]);
    std::shift_right(trips_.begin(), trips_.end(), 1);
    trips_[0] = float(trip.count());
    seen_ += unsigned(seen_ < trips_.size());
    in_state_++;
    const auto enter = [&](State state) { in_state_ = std::exchange(state_, state) == state ? in_state_ : 0; };

    if (trip < (state_ == State::left ? distance : rest_) + least_rise && (!is_on_trial || state_ != State::left)) {
        rest_ = std::min(distance, trip);
        enter(seen_ == trips_.size() ? State::resting : State::left);
        if (state_ == State::resting && in_state_ % 4 == 0)
            at_rest_ = at_rest_ == 0s ? usual_move() : at_rest_ + (usual_move() - at_rest_) / 4;
        in_state_ %= 4;
        return std::nullopt;
    }
    if (state_ == State::resting)
        enter(State::risen);
    if (state_ == State::left || (state_ == State::risen && in_state_ + 1 < trips_.size()))
        return std::nullopt;
    const Seconds usual = usual_move();
    const Seconds of_a_route = 4 * at_rest_ + 250us + (trip - rest_) / 200;
    if (state_ == State::risen && usual > of_a_route && are_haphazard())
        enter(State::scattered);
    else if (state_ == State::risen ? in_state_ > 3 * trips_.size()
                                    : usual < of_a_route / 2 || move > 8 * usual + least_rise)
        enter(State::left);
    return state_ == State::scattered ? std::optional(rest_) : std::nullopt;
}

} // namespace pricemark
