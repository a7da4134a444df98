#include "lab/sim/price_process.h"

#include <algorithm>

#include "common/text/error.h"
#include "common/text/units.h"

namespace pricemark {
namespace {

double reflected(double price)
{
    return std::clamp(price < 0 ? -price : std::min(price, 2 - price), 0.0, 1.0);
}

} // namespace

void PriceProcess::read_trace(const Rows& rows)
{
    const std::size_t columns = rows.rows.front().cells.size();
    if (columns > 2 && rows.column("price", columns) == columns)
        throw UsageError("{} has {} columns. Head one 'price', and one 'packet' unless there is a row for each packet",
                         rows.name, columns);
    const std::size_t price = rows.column("price", columns - 1);
    const std::size_t packet = rows.column("packet", columns == 2 ? 1 - price : columns);
    kind = Kind::trace;
    trace.clear();
    rows.for_each([&](const std::vector<std::string>& cells) {
        const std::uint64_t from = packet < columns ? parse_integer(cells[packet], 0, 1LL << 40) : trace.size();
        if (!trace.empty() && from <= trace.back().first)
            throw UsageError("the packet numbers must rise");
        trace.emplace_back(from, parse_number(cells[price], 0, 1));
    });
}

double PriceProcess::next(double price, std::uint64_t packet, Random& random) const
{
    switch (kind) {
    case Kind::fixed:
        break;
    case Kind::step:
        if (packet == 0 || packet % period != 0)
            break;
        return delta == 0 ? random.uniform() : reflected(price + (random.uniform() < 0.5 ? delta : -delta));
    case Kind::ramp:
        return std::clamp(price + delta, 0.0, 1.0);
    case Kind::walk:
        return reflected(price + (random.uniform() < (1 + drift) / 2 ? delta : -delta));
    case Kind::trace:
        return std::prev(std::ranges::upper_bound(trace.begin() + 1, trace.end(), packet, {},
                                                  &decltype(trace)::value_type::first))
            ->second;
    }
    return price;
}

} // namespace pricemark
