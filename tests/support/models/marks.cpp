#include "tests/support/models/marks.h"

#include "tools/analyze/analyze.h"

namespace pricemark::test {
namespace {

constexpr std::size_t ecn_at = 15;
constexpr std::size_t id_at = 18;
constexpr std::size_t src_port_at = 34;
constexpr std::size_t timestamp_at = 60; // its low half

void put16(Bytes& frame, std::size_t at, std::uint16_t value)
{
    frame[at] = std::uint8_t(value >> 8);
    frame[at + 1] = std::uint8_t(value);
}

AnalysisSettings analysis_settings(std::string_view flags)
{
    static std::map<std::string, AnalysisSettings, std::less<>> known;
    if (!known.contains(flags))
        known.emplace(flags, settings_from<AnalyzeSettings>(fmt::format("--max-flows 256 {}", plain(flags))).analysis);
    return known.find(flags)->second;
}

} // namespace

FlowFrames::FlowFrames(Carrier carrier, std::uint16_t src_port)
    : frame_(carrier == Carrier::tcp_timestamp ? Packet().frame()
                                               : Packet{.protocol = 17, .transport = udp(Bytes(100, 0))}.frame()),
      probe_at_(carrier == Carrier::tcp_timestamp ? timestamp_at : id_at)
{
    put16(frame_, src_port_at, src_port);
}

const Bytes& FlowFrames::frame(std::uint16_t probe_id, bool marked)
{
    put16(frame_, probe_at_, probe_id);
    frame_[ecn_at] = marked ? ect1 : ect0;
    return frame_;
}

Reader::Reader(std::string_view flags) : settings_(analysis_settings(flags)), analysis_(settings_) {}

void Reader::send(FlowFrames& flow, std::uint16_t probe_id, bool marked)
{
    const Bytes& frame = flow.frame(probe_id, marked);
    analysis_.add({{frame.data(), unsigned(frame.size()), unsigned(frame.size())}, time_ += 100us});
}

testing::AssertionResult shows(const Estimate& estimate, double price, double tolerance)
{
    if (estimate.has_price() && std::abs(estimate.price - price) <= tolerance && holds(estimate, price))
        return testing::AssertionSuccess();
    return testing::AssertionFailure() << fmt::format("for {} it has {} in [{}, {}], {}: {}", price, estimate.price,
                                                      estimate.lower, estimate.upper,
                                                      state_names[std::size_t(estimate.state)], estimate.reason.text);
}

} // namespace pricemark::test
