#include "common/history/chart.h"

#include <cmath>

#include "common/history/store.h"
#include "common/past/recent_sums.h"

namespace pricemark {
namespace {

std::int64_t step_for(Seconds span, Seconds ago)
{
    const Seconds reach = span + (ago > 2s ? ago : 0s);
    const std::int64_t kept = reach > Store::fine_for ? Step::coarse : reach > RecentSums::span ? Step::fine : 1;
    return kept * std::int64_t(std::ceil(span.count() / double(kept * Chart::most_points)));
}

} // namespace

Chart::Chart(double end, Seconds span, Seconds ago)
    : step(step_for(span, ago)), start((std::int64_t(end) / step + 1) * step),
      points(std::size_t(std::ceil(span.count() / double(step))))
{
    if (ago > 2s && double(start - step * std::ssize(points)) > end - span.count())
        points.emplace_back();
    start -= step * std::ssize(points);
}

Chart Chart::covering(Seconds span)
{
    Chart chart(wall_time(now()), span);
    chart.start -= chart.step;
    chart.points.emplace_back();
    return chart;
}

void Chart::add(const Step& more)
{
    const std::int64_t until = std::min(more.start + more.length, end());
    for (std::int64_t from = std::max(more.start, start); from < until;) {
        const std::int64_t index = (from - start) / step;
        const std::int64_t next = std::min(start + (index + 1) * step, until);
        points[index].add(more.sums, float(next - from) / float(more.length));
        from = next;
    }
}

bool Chart::is_empty() const
{
    return total().seconds == 0;
}

Sums Chart::total() const
{
    Sums sum;
    for (const Sums& point : points)
        sum.add(point);
    return sum;
}

} // namespace pricemark
