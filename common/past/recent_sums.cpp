#include "common/past/recent_sums.h"

#include <cmath>
#include <utility>

namespace pricemark {

void RecentSums::begin_second(std::int64_t second)
{
    constexpr double fades_in = 1200; // seconds
    const double left = std::exp(double(std::exchange(second_, second) - second) / fades_in);
    std::erase_if(kept_, [&](const auto& each) { return each.second.seconds.back().first < second - span.count(); });
    for (auto& [name, series] : kept_)
        series.rank *= left;
    lowest_rank_ *= left;
    wall_ahead_ = std::llround(wall_time(0s));
}

bool RecentSums::make_room(double rank)
{
    if (kept_.size() < most_kept) {
        lowest_rank_ = std::min(lowest_rank_, rank);
        return true;
    }
    if (rank <= lowest_rank_)
        return false;
    const auto lowest = std::ranges::min_element(kept_, {}, [](const auto& each) { return each.second.rank; });
    lowest_rank_ = lowest->second.rank;
    if (rank > lowest_rank_)
        kept_.erase(lowest);
    return rank > lowest_rank_;
}

void RecentSums::add_to(Series& series, std::int64_t second, const Sums& sums, float share)
{
    if (series.seconds.empty() || series.seconds.back().first < second)
        series.seconds.emplace_back(second, Sums());
    series.seconds.back().second.add(sums, share);
    while (series.seconds.front().first <= second - span.count())
        series.seconds.pop_front();

    Step& step = series.untaken;
    const std::int64_t start = (second + wall_ahead_) / Step::fine * Step::fine;
    if (step.start != start && step.sums.seconds > 0) {
        untaken_.push_back(step);
        step.sums = {};
    }
    if (untaken_.size() > most_kept * span.count() / Step::fine) // no one takes them
        untaken_.pop_front();
    step.start = start;
    step.sums.add(sums, share);
}

void RecentSums::add(const std::string& name, const Moment& moment)
{
    if (!moment.delay && !moment.down_since && moment.packets == 0 && moment.subject < Subject::line)
        return;
    const auto second = std::int64_t(moment.time.count());
    if (second > second_)
        begin_second(second);
    const Seconds harm = moment.down_since ? 1s : moment.drops > 0 ? 20ms : 0s;
    const double rank = (head_start_of(moment.subject) + moment.peak + harm).count();
    auto kept = kept_.find(name);
    if (kept == kept_.end()) {
        if (!make_room(rank))
            return;
        kept = kept_.emplace(name, Series{rank, {name, moment.subject}}).first;
    }
    kept->second.rank = std::max(kept->second.rank, rank);

    // A daemon with many paths reads each less than once a second. One that has stalled knows nothing of that time.
    const auto length = float(std::clamp<Seconds>(moment.span, 1ms, 10s).count());
    const Sums sums = {length,
                       moment.delay ? length : 0,
                       length * float(moment.delay.value_or(0s).count()),
                       moment.delay ? float(moment.peak.count()) : 0,
                       float(moment.bytes),
                       float(moment.packets),
                       float(moment.drops),
                       moment.down_since ? length : 0};
    const double end = moment.time.count();
    for (auto each = std::int64_t(std::floor(end - length)); double(each) < end; each++)
        add_to(kept->second, each, sums,
               float(std::min(double(each + 1), end) - std::max(double(each), end - length)) / length);
}

std::vector<Step> RecentSums::take_steps()
{
    std::vector<Step> steps(untaken_.begin(), untaken_.end());
    untaken_.clear();
    for (auto& [name, series] : kept_)
        if (series.untaken.sums.seconds > 0) {
            steps.push_back(series.untaken);
            series.untaken.sums = {};
        }
    return steps;
}

std::vector<Step> RecentSums::seconds_of(const std::string& name) const
{
    std::vector<Step> steps;
    if (const auto kept = kept_.find(name); kept != kept_.end())
        for (const auto& [second, sums] : kept->second.seconds)
            steps.push_back({{}, kept->second.untaken.subject, second + wall_ahead_, 1, sums});
    return steps;
}

Seconds RecentSums::peak_since(const std::string& name, Seconds time) const
{
    float peak = 0;
    if (const auto kept = kept_.find(name); kept != kept_.end())
        for (auto each = kept->second.seconds.rbegin();
             each != kept->second.seconds.rend() && each->first >= std::int64_t(time.count()); ++each)
            peak = std::max(peak, each->second.peak);
    return Seconds(peak);
}

} // namespace pricemark
