#include "receiver/measures/sending.h"

#include <algorithm>
#include <numeric>

#include "receiver/measures/device_load.h"

namespace pricemark {
namespace {

constexpr Seconds sending_memory = 2s;
constexpr double full_queue_loses = 0.05; // more than a bad line does

/// Two CPUs that race can send their notes in the wrong order.
double gain(std::uint32_t from, std::uint32_t to)
{
    return double(std::int32_t(to - from));
}

std::uint32_t lost_beyond(const pm_account& account)
{
    return account.resent - std::max(account.stale, account.needless);
}

/// A state begins at one level and ends at half of that.
void follow(std::optional<Seconds>& since, bool begins, bool goes_on, Seconds time)
{
    since = since && goes_on ? since : begins ? std::optional(time) : std::nullopt;
}

} // namespace

Measures::Entry Sending::read(const pm_account& account, Seconds time)
{
    const pm_account before = std::exchange(account_, account);
    const Seconds passed = read_at_ > -endless ? std::max(time - read_at_, Seconds()) : 0s;
    const double seen = gain(before.segments, account.segments);
    const double unseen = gain(before.lost_before, account.lost_before);
    const double beyond = gain(lost_beyond(before), lost_beyond(account));
    Measures::Entry entry = {
        .lasted = passed,
        .segments = seen + unseen,
        .lost = unseen + beyond,
        .lost_beyond = beyond,
        .bytes = account.segments > 0
                     ? gain(before.segments > 0 ? before.next_byte : account.first_byte, account.next_byte)
                     : 0,
        .is_heard = seen > 0 || account.spent[PM_FOR_CLOSED_WINDOW] != before.spent[PM_FOR_CLOSED_WINDOW]};
    read_at_ = time;
    sent_at_ = entry.is_heard ? time : sent_at_;
    if (account.segments == 0)
        return entry;

    const double kept = std::exp(-passed / sending_memory);
    seconds_ = kept * seconds_ + (1 - kept) * sending_memory.count();
    bytes_ = kept * bytes_ + entry.bytes;
    segments_ = kept * segments_ + entry.segments;
    lost_ = kept * lost_ + entry.lost;
    for (std::size_t hold = 0; hold < PM_HOLDS; hold++)
        spent_[hold] = kept * spent_[hold] + gain(before.spent[hold], account.spent[hold]);
    const double rate = segments_ / std::max(seconds_, 0.5);
    follow(bulk_since_, rate > DeviceLoad::trickle, rate > DeviceLoad::trickle / 2, time);
    follow(lossy_since_, loses(full_queue_loses), lost_ > full_queue_loses / 2 * segments_, time);
    return entry;
}

std::optional<Limit> Sending::limit(bool is_queued, std::optional<BitRate> window_rate) const
{
    // A window that is full of packets in a queue is not what is slow.
    const bool is_hindered = is_queued || loses(0.005);
    const double by_receiver = spent_[PM_FOR_CLOSED_WINDOW] + (is_queued ? 0 : spent_[PM_FOR_FULL_WINDOW]);
    const double by_sender = spent_[PM_FOR_DATA] + (is_hindered ? 0 : spent_[PM_FOR_MORE_DATA]);
    const double all = std::accumulate(spent_.begin(), spent_.end(), 0.0);
    const double by_network = all - by_receiver - by_sender;
    if (all <= 0)
        return std::nullopt;
    if (by_network < std::max(by_receiver, by_sender))
        return by_receiver > by_sender ? Limit::receiver : Limit::sender;
    if (is_hindered)
        return Limit::network;
    if (!window_rate)
        return std::nullopt;
    // Near the receiver, what is in flight is not seen.
    return 8 * bytes_a_second() > 0.7 * window_rate->bits_per_second ? Limit::receiver : Limit::network;
}

} // namespace pricemark
