#include "tools/doctor/run_check.h"

#include "common/past/present.h"
#include "common/past/words.h"

namespace pricemark {
namespace {

/// A shaper cures the queues that this host's own load makes.
std::optional<Finding> gain_by_shaping(const Json& line, const Json& events)
{
    constexpr Seconds felt = 30ms;
    const std::string device = text_at(line, "dev");
    std::size_t count = 0;
    Seconds longest{};
    for (const Json& event : events) {
        const Seconds peak(number_at(event, "peak_delay_seconds").value_or(0));
        const std::string direction = text_at(event, "direction");
        const bool is_shaped =
            line.value(direction.empty() ? "up" : direction, Json::object()).value("shaper", Json()).is_object();
        if (is_of_line(event) && text_at(event, "dev") == device && peak >= felt && !is_shaped &&
            event.value("is_providers", Json()) == false) {
            count++;
            longest = std::max(longest, peak);
        }
    }
    if (count == 0)
        return std::nullopt;
    return Finding{Finding::Level::warning, "line " + device,
                   fmt::format("would gain by a shaper: in the last week our own load has made {} in it, of up to {}",
                               count == 1 ? "a queue" : fmt::format("{} queues", count), to_string(longest)),
                   "Give `pricemark run` --shape " + device};
}

} // namespace

std::vector<Finding> check_running(const Json& status, const Json& events)
{
    using enum Finding::Level;
    if (status.is_null())
        return {};
    std::vector<Finding> findings = {{ok, "run", "is running, as process " + status.value("pid", Json()).dump(), ""}};
    for (const Trouble& trouble : troubles_in(status))
        findings.push_back({warning, "run", trouble.text, trouble.remedy});
    for (const Json& line : status.value("lines", Json::array())) {
        findings.push_back({is_known(line) ? ok : warning, "line " + text_at(line, "dev"),
                            text_at(line.value("wait", Json::object()), "text"), ""});
        if (const std::optional<Finding> gain = gain_by_shaping(line, events))
            findings.push_back(*gain);
    }
    return findings;
}

} // namespace pricemark
