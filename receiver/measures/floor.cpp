#include "receiver/measures/floor.h"

#include <algorithm>

#include "receiver/measures/measurement.h"

namespace pricemark {
namespace {

constexpr Seconds unbounded = PM_LONGEST_DELAY * 1us; // the doubt of a connection with no known handshake

bool has_handshake(const Stretch::Delays& delays)
{
    return delays.doubt < PM_LONGEST_TRIP * 1us;
}

/// A queue that has just dipped is low too, but it rises.
bool stays_at_its_least(const Stretch& lately, const Stretch& newer)
{
    const Seconds slack = slack_for(0s);
    const auto is_level = [&](const Stretch::Delays& all, const Stretch::Delays& half) {
        return all.mean < slack && (half.count == 0 || std::chrono::abs(half.mean - all.mean) < slack / 8);
    };
    return lately.length >= Measurement::delay_span && lately.lost == 0 &&
           std::ranges::equal(lately.delays, newer.delays, is_level);
}

} // namespace

void Floor::learn(const Stretch& lately, const Stretch& newer, Idleness idleness)
{
    const bool is_flat = stays_at_its_least(lately, newer);
    for (const Stretch::Delays& each : lately.delays) {
        if (each.count > 0 && has_handshake(each)) {
            // What a doubt has gained since is that of the sender's clock, and no distance.
            least_trip_ = std::min(least_trip_, each.doubt);
            began_idle_ = began_idle_.value_or(idleness.before_path);
        } else if (each.count > 0) {
            // Their doubt has no room to note a floor that has crept up, so a lasting queue must end the trust in it.
            const bool has_crept = each.doubt > unbounded + 4 * slack_for(0s);
            covers_old_connections_ = !has_crept && (covers_old_connections_ || (is_flat && idleness.lately));
        }
    }
    const Stretch::Delays& trips = lately.delays[PM_ROUND_TRIP];
    if (is_flat && idleness.lately && trips.count > 0)
        least_trip_ = trips.doubt; // the route may have got longer
    const bool is_floor = is_flat && began_idle_ && (idleness.lately || *began_idle_);
    distance_ = is_floor ? least_trip_ : std::min(distance_, least_trip_);
}

Stretch Floor::applied_to(Stretch stretch) const
{
    for (Stretch::Delays& each : stretch.delays)
        if (has_handshake(each))
            each.doubt = std::max<Seconds>(each.doubt - distance_, 0s);
        else if (covers_old_connections_)
            each.doubt = std::chrono::abs(each.doubt - unbounded);
    return stretch;
}

} // namespace pricemark
