#include "common/history/chart.h"

#include <cmath>

#include "common/history/store.h"
#include "common/past/recent_sums.h"

namespace pricemark {
namespace {

std::int64_t step_for(Seconds span)
{
    const std::int64_t kept = span > Store::fine_for ? Step::coarse : span > RecentSums::span ? Step::fine : 1;
    return kept * std::int64_t(std::ceil(span.count() / double(kept * Chart::most_points)));
}

} // namespace

Chart::Chart(double end, Seconds span)
    : step(step_for(span)), start((std::int64_t(end) / step + 1) * step),
      points(std::size_t(std::ceil(span.count() / double(step))))
{
    start -= step * std::ssize(points);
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
