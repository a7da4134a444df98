#include "lab/sim/price_trace.h"

#include <algorithm>
#include <cmath>

#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/units.h"

namespace pricemark {
namespace {

constexpr double billion = 1e9;
constexpr std::uint64_t usual_packets = 1000;

/// By its first word, so that "time (ms)" and "time_s" count.
bool is_time(const std::string& heading)
{
    constexpr std::array words = {"time",   "timestamp", "t",       "ts", "date", "datetime",
                                  "epoch",  "unix",      "elapsed", "s",  "sec",  "secs",
                                  "second", "seconds",   "ms",      "us", "ns"};
    return std::ranges::find(words, heading.substr(0, heading.find_first_of(" _([/-"))) != words.end();
}

bool is_number(const std::string& cell)
{
    // A minus is a number's only in its exponent, and elsewhere a date's.
    const std::size_t minus = cell.find('-');
    return !cell.empty() && cell.find_first_not_of("0123456789.,eE+-") == std::string::npos &&
           (minus == std::string::npos || minus == cell.find_first_of("eE") + 1);
}

bool has_rising_whole_numbers(const Rows& rows, std::size_t column)
{
    try {
        std::int64_t last = -1;
        rows.for_each({{column}},
                      [&](const Rows::Cells& cells) { last = parse_integer(cells[0], last + 1, 1LL << 53); });
        return true;
    } catch (const UsageError&) {
        return false;
    }
}

} // namespace

PriceTrace::PriceTrace(const Rows& rows)
{
    // "0,25" is a price, and no packet 0 at the price 25. Only "0,1" and "1,0" could be both, and are then the latter.
    const std::optional<Rows> joined = rows.as_one_column();
    if (joined && rows.heading(0) == "price") {
        read(*joined);
        return;
    }
    try {
        read(rows);
    } catch (const UsageError&) {
        if (!joined || rows.first()[0] != "0")
            throw;
        read(*joined);
    }
}

/// The column that says from when each price holds.
std::optional<std::size_t> PriceTrace::find_position(const Rows& rows, std::size_t price)
{
    if (const auto packet = rows.column({"packet", "packets", "packet number", "pkt"}))
        return packet;
    // One bad cell must be refused, and not make the whole column pass for text.
    const auto has_numbers = [&](std::size_t column) {
        return std::ranges::any_of(std::array{&rows.first(), &rows.last()}, [&](const Rows::Cells* cells) {
            return column < cells->size() && is_number((*cells)[column]);
        });
    };
    const std::size_t columns = std::max(rows.first().size(), rows.last().size());
    std::size_t other = 0;
    while (other < columns && (other == price || (columns > 2 && !is_time(rows.heading(other)))))
        other++;
    if (columns < 2 || other == columns)
        return std::nullopt;
    const std::string heading = rows.heading(other);
    const std::string first = other < rows.first().size() ? rows.first()[other] : "";
    // Unix times have ten digits or more, and no trace starts at such a packet.
    has_times_ = has_numbers(other) &&
                 (is_time(heading) || (heading.empty() && first.find_first_of(".,") >= 10 && first.size() >= 10));
    if (has_times_)
        remark_ =
            "its times are spread over the packets of a trial, which --packets sets. Head packet numbers 'packet'";
    if (has_times_ || (!rows.column({"price"}) && !is_time(heading)) || heading.empty())
        return other;
    if (other < price && has_rising_whole_numbers(rows, other)) {
        remark_ = fmt::format("the column {} is taken for packet numbers", in_quotes(heading));
        return other;
    }
    if (is_number(first) || is_time(heading))
        remark_ = fmt::format("the column {} is passed over, and each row is one packet", in_quotes(heading));
    return std::nullopt;
}

void PriceTrace::read(const Rows& rows)
{
    const std::size_t columns = rows.first().size();
    if (columns > 2 && !rows.column({"price"}))
        throw UsageError("{} has {} columns. Head one 'price', and one 'packet' unless there is a row for each packet",
                         rows.name(), columns);
    std::vector<Rows::Column> wanted = {{rows.column({"price"}).value_or(columns - 1), true}};
    if (const auto position = find_position(rows, wanted[0].index))
        wanted.push_back({*position, has_times_});
    remark_ = remark_.empty() ? rows.remark() : rows.name() + ": " + remark_;
    prices_ = {};
    starts_ = std::vector<double>();
    rows.for_each(wanted, [&](const Rows::Cells& cells) {
        if (cells.size() > 1) {
            const double start =
                has_times_ ? parse_number(cells[1], 0, 1e19) : double(parse_integer(cells[1], 0, 1LL << 40));
            if (!starts_.empty() && start <= starts_.back())
                throw UsageError("the {} must rise", has_times_ ? "times" : "packet numbers");
            starts_.reserve(rows.size());
            starts_.push_back(start);
        }
        prices_.reserve(rows.size());
        prices_.push_back(std::uint32_t(std::lround(parse_number(cells[0], 0, 1) * billion)));
    });
}

std::uint64_t PriceTrace::length() const
{
    if (has_times_)
        return std::max<std::uint64_t>(prices_.size(), usual_packets);
    return starts_.empty() ? prices_.size() : std::uint64_t(starts_.back()) + 1;
}

double PriceTrace::price_at(std::uint64_t packet, std::uint64_t packets) const
{
    if (starts_.size() < 2)
        return prices_[std::min<std::uint64_t>(packet, prices_.size() - 1)] / billion;
    auto position = double(packet);
    if (has_times_) { // the last price holds for as long as the others do in the mean
        const double span = (starts_.back() - starts_.front()) * double(starts_.size()) / double(starts_.size() - 1);
        position = starts_.front() + span * (position + 0.5) / double(packets);
    }
    return prices_[std::size_t(std::upper_bound(starts_.begin() + 1, starts_.end(), position) - starts_.begin()) - 1] /
           billion;
}

} // namespace pricemark
