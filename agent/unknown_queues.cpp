#include "agent/unknown_queues.h"

#include "common/text/strings.h"

namespace pricemark {

void UnknownQueues::Kind::add_span(std::uint64_t count_now, std::uint64_t priced, Seconds time)
{
    // A flow's first packets never have a known queue, so one span is not enough.
    bad_spans = 10 * (count_now - std::exchange(count, count_now)) > priced ? bad_spans + 1 : 0;
    if (bad_spans >= 2)
        warn_until = time + 30s;
}

void UnknownQueues::follow(const pm_marker_cpu& counters, Seconds time)
{
    const auto* outcomes = counters.outcomes;
    const std::uint64_t priced = outcomes[PM_MARKED] + outcomes[PM_CLEARED] + outcomes[PM_UNCHANGED];
    if (priced - priced_ >= 100) {
        waits_.add_span(counters.guessed_waits, priced - priced_, time);
        classes_.add_span(counters.guessed_classes, priced - priced_, time);
        priced_ = priced;
    }
    troubles_.clear();
    if (time < waits_.warn_until)
        troubles_.push_back({"unknown_queues",
                             "over a tenth of the packets get the mean delay of their link, since their own queue is "
                             "not known. Their flows are too many or too short to time, or NAT changes them after the "
                             "marker",
                             "With NAT, use --hook tc"});
    if (time < classes_.warn_until)
        troubles_.push_back({"unknown_classes",
                             "over a tenth of the packets get a price of their whole link, since their class is not "
                             "known",
                             "Set skb->priority to the class, or say which packets each class has with --classify"});
    condition_.set(join(words_of_each(troubles_), ". Also, "));
}

} // namespace pricemark
