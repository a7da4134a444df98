#include "common/past/hour.h"

#include <algorithm>
#include <cmath>

namespace pricemark {

void Hour::Series::add(std::int64_t second, Cell reading)
{
    for (newest = std::max(newest, second - span.count()); newest < second; readings = 0)
        cells[std::size_t(++newest) % cells.size()] = {};
    Cell& cell = cells[std::size_t(newest) % cells.size()];
    cell = readings++ == 0
               ? reading
               : Cell{cell.mean + (reading.mean - cell.mean) / float(readings), std::max(cell.peak, reading.peak)};
}

Hour::Cell Hour::Series::at(std::int64_t second) const
{
    const bool is_held = second >= 0 && second <= newest && second > newest - span.count();
    return is_held ? cells[std::size_t(second) % cells.size()] : Cell();
}

Hour::Cell Hour::Series::over(std::int64_t end, std::int64_t seconds) const
{
    Cell sum = {0, 0};
    float known = 0;
    for (std::int64_t second = end - seconds; second < end; second++)
        if (const Cell cell = at(second); !std::isnan(cell.mean)) {
            sum = {sum.mean + cell.mean, std::max(sum.peak, cell.peak)};
            known++;
        }
    return known > 0 ? Cell{sum.mean / known, sum.peak} : Cell();
}

bool Hour::make_room(float peak, std::int64_t second)
{
    if (kept_.size() < most_kept)
        return true;
    const auto peak_of = [&](const Series& series) {
        return std::fmax(series.over(second + 1, span.count()).peak, -1.F);
    };
    if (std::exchange(ranked_at_, second) != second) {
        peaks_.clear();
        for (const auto& [key, series] : kept_)
            peaks_.emplace_back(peak_of(series), key);
        std::ranges::sort(peaks_, std::greater());
    }
    for (; !peaks_.empty() && peaks_.back().first < peak; peaks_.pop_back())
        if (peak_of(kept_.at(peaks_.back().second)) < peak) { // it may have risen within this second
            kept_.erase(peaks_.back().second);
            peaks_.pop_back();
            return true;
        }
    return false;
}

void Hour::add(const std::string& key, const Moment& moment)
{
    if (!moment.delay)
        return;
    const Cell reading = {float(moment.delay->count()), float(moment.peak.count())};
    const auto second = std::int64_t(moment.time.count());
    auto kept = kept_.find(key);
    if (kept == kept_.end()) {
        if (!make_room(reading.peak, second))
            return;
        kept = kept_.try_emplace(key).first;
    }
    // A daemon with many paths reads each less than once a second.
    for (auto each = second - std::int64_t(std::min<Seconds>(moment.span, 10s).count()); each <= second; each++)
        kept->second.add(each, reading);
}

Json Hour::json(const std::string& key, Seconds time, Seconds length) const
{
    const auto seconds = std::int64_t(std::ceil(length.count()));
    const std::int64_t step = (seconds + most_points - 1) / most_points;
    const std::int64_t end = (std::int64_t(time.count()) / step + 1) * step;
    const std::int64_t start = end - (seconds + step - 1) / step * step;
    Json means = Json::array();
    Json peaks = Json::array();
    const auto rounded = [](float value) { return std::isnan(value) ? Json() : Json(std::round(value * 1e6) / 1e6); };
    if (const auto kept = kept_.find(key); kept != kept_.end())
        for (std::int64_t second = start + step; second <= end; second += step) {
            const Cell cell = kept->second.over(second, step);
            means.push_back(rounded(cell.mean));
            peaks.push_back(rounded(cell.peak));
        }
    return {{"start", wall_time(Seconds(start))},
            {"step_seconds", step},
            {"mean_delay_seconds", means},
            {"peak_delay_seconds", peaks}};
}

} // namespace pricemark
