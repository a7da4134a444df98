#pragma once

#include <random>

#include "tests/support/basics.h"
#include "tests/support/models/frames.h"
#include "tools/analyze/analysis.h"

namespace pricemark::test {

/// Where a flow's packets take their probe id from.
enum class Carrier { tcp_timestamp, udp_id };

/// The packets of one flow over IPv4, made quickly enough for millions.
class FlowFrames {
public:
    FlowFrames(Carrier carrier, std::uint16_t src_port);

    /// Valid until the next call.
    const Bytes& frame(std::uint16_t probe_id, bool marked);

private:
    Bytes frame_;
    std::size_t probe_at_;
};

/// As DMTM with the golden table marks it.
inline bool is_due(std::uint16_t probe_id, double price)
{
    return std::round(price * 65536) > golden_threshold(probe_id);
}

/// The code of `analyze`, fed one packet at a time. They come 100 µs apart, and all on one path.
class Reader : NonCopyable {
public:
    explicit Reader(std::string_view flags = "");

    void send(FlowFrames& flow, std::uint16_t probe_id, bool marked);
    void wait(Seconds time) { time_ += std::chrono::duration_cast<std::chrono::nanoseconds>(time); }
    [[nodiscard]] PathReport path() const { return analysis_.finish().at(0).whole; }
    [[nodiscard]] Estimate estimate() const { return path().estimate; }

private:
    AnalysisSettings settings_;
    mutable Analysis analysis_;
    std::chrono::nanoseconds time_{};
};

inline bool holds(const Bounded& bounds, double price)
{
    constexpr double a_level = 1.0 / 65536;
    return bounds.lower <= price + a_level && price - a_level <= bounds.upper;
}

/// Has a price, within the tolerance and with bounds that hold.
testing::AssertionResult shows(const Estimate& estimate, double price, double tolerance);

} // namespace pricemark::test
