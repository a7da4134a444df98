#include "lab/sim/queue.h"

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {

Load Load::parse(std::string_view text)
{
    const auto time_in = [](std::string_view part) { return parse_duration(part, 0s, 1h); };
    const std::size_t plus = text.find('+');
    const auto times = split(text.substr(plus == std::string_view::npos ? 0 : plus + 1), '/');
    if (times.size() == 1 && plus == std::string_view::npos)
        return {time_in(text)};
    if (times.size() < 2 || times.size() > 3)
        throw UsageError("{} is not a queue. Write it as 3ms, 45ms/400ms, 80ms/8s/2s or 3ms+45ms/400ms",
                         in_quotes(text));
    const Load load = {plus != std::string_view::npos ? time_in(text.substr(0, plus)) : Seconds(), time_in(times[0]),
                       time_in(times[1]), times.size() == 3 ? time_in(times[2]) : Seconds()};
    if (load.every < 1ms || load.burst + load.held > 0.9 * load.every)
        throw UsageError("the bursts of {} do not drain before the next. Give them more time between", in_quotes(text));
    return load;
}

ModelQueue::ModelQueue(const Load& load, Seconds interval, const SharedSettings& shared, Random& random)
    : load_(load), interval_(interval), shared_(&shared), random_(&random), id_(std::uint16_t(random.bits())),
      membership_(pm_membership_of(id_)),
      next_burst_(load.every > 0s ? load.every * random.uniform() : Seconds(INFINITY)), next_reading_(0)
{}

Seconds ModelQueue::backlog_at(Seconds time)
{
    for (; next_burst_ <= time; next_burst_ += load_.every * (0.9 + 0.2 * random_->uniform()))
        last_burst_ = next_burst_;
    return load_.standing + std::clamp(load_.burst + load_.held - (time - last_burst_), Seconds(), load_.burst);
}

Seconds ModelQueue::advance_to(Seconds time)
{
    constexpr BitRate rate{50e6};
    for (; next_reading_ <= time; next_reading_ += interval_ * (1 + 0.02 * random_->uniform())) {
        QueueCounters counters{};
        counters.backlog_bytes = decltype(counters.backlog_bytes)(rate.bytes_in(backlog_at(next_reading_)));
        const double delay = law_(meter_.read(counters, next_reading_), rate).value_or(0);
        level_ = shared_->level(shared_->mapping.price_of(delay / shared_->full_scale.value));
    }
    return backlog_at(time);
}

std::uint32_t ModelQueue::level_for(const pm_asking& question) const
{
    if (question.signal == PM_DELAY)
        return pm_level_if_asked(level_, &membership_, question.links);
    return question.signal == PM_ALWAYS ? PM_FULL_SCALE : 0;
}

} // namespace pricemark
