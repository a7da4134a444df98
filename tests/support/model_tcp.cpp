#include "tests/support/model_tcp.h"

#include <cmath>

namespace pricemark::test {
namespace {

constexpr std::uint32_t segment_size = 1000;

EstimationSettings estimation_from(std::string_view flags)
{
    EstimationSettings settings;
    Options options;
    settings.declare(options);
    apply_flags(options, fmt::format("--max-flows 256 {}", flags));
    settings.shared.finish();
    return settings;
}

Estimators::Time in_microseconds(Seconds time)
{
    return std::chrono::floor<Estimators::Time>(time);
}

} // namespace

OverTime step_of(Seconds height, Seconds from, Seconds until)
{
    return [=](Seconds time) { return time >= from && time < until ? height : 0s; };
}

ModelTcp::ModelTcp(TcpModel its_model, std::uint64_t seed, std::string_view flags)
    : model(std::move(its_model)), settings_(estimation_from(flags)), receiver_(settings_, 1500), random_(seed)
{}

PathReport ModelTcp::at(Seconds time)
{
    for (; time_ < time; time_ -= Seconds(std::log1p(-random_.uniform()) / model.sends)) {
        for (unsigned i = 0; i < model.others; i++)
            receiver_.pass({}, in_microseconds(time_ + model.round_trip / 2 + model.queue(time_)));
        if (!model.is_udp && (!is_open_ || model.is_short))
            open();
        send();
    }
    return receiver_.report({}, path_, std::uint32_t(std::max(time, arrived_) / Estimators::tick_length));
}

void ModelTcp::open()
{
    is_open_ = true;
    port_++;
    first_tsval_ = random_.bits();
    next_byte_ = random_.bits();
    own_syn_ = random_.bits();
    const Seconds left_at = time_ - model.round_trip / 2 - model.queue_back(time_);
    receiver_.pass({.transport = pm_transport{{}, 0, own_syn_, PM_TCP_SYN}}, in_microseconds(left_at));
    deliver(next_byte_++, 0, PM_TCP_SYN | PM_TCP_ACK, time_);
}

void ModelTcp::send()
{
    for (; !to_resend_.empty() && to_resend_.front().first <= time_; to_resend_.pop_front())
        deliver(to_resend_.front().second, segment_size, PM_TCP_ACK, time_);
    const std::uint32_t sequence = std::exchange(next_byte_, next_byte_ + segment_size);
    const double fate = random_.uniform();
    if (fate < model.loss) {
        to_resend_.emplace_back(time_ + model.round_trip, sequence);
        return;
    }
    if (fate > 1 - model.overtaken)
        deliver(std::exchange(next_byte_, next_byte_ + segment_size), segment_size, PM_TCP_ACK, time_);
    deliver(sequence, segment_size, PM_TCP_ACK | (model.is_short ? PM_TCP_FIN : 0), time_);
}

void ModelTcp::acknowledge(Seconds ahead)
{
    deliver(next_byte_, 0, PM_TCP_ACK, time_ + ahead);
}

void ModelTcp::deliver(std::uint32_t sequence, std::uint32_t size, std::uint32_t flags, Seconds stamped)
{
    const Seconds jitter = -model.jitter * std::log1p(-random_.uniform());
    arrived_ = std::max(arrived_, time_ + model.round_trip / 2 + model.queue(time_) + jitter);
    const bool has_timestamp = model.tick > 0s;
    const std::uint32_t tsval =
        has_timestamp ? first_tsval_ + std::uint32_t(std::uint64_t(stamped * (1 + model.drift) / model.tick)) : 0;
    Estimators::Arrival arrival = {.transport = pm_transport{{port_, 1, PM_TCP, 0}, size, sequence, flags},
                                   .timing = pm_timing{tsval, own_syn_ + 1, std::uint8_t(has_timestamp), model.ttl}};
    if (model.is_udp)
        arrival = {.transport = pm_transport{{1, 1, PM_UDP, 0}, size, 0, 0}};
    pm_sample& sample = arrival.sample;
    sample.segments = 1;
    if (model.priced && size > 0 && random_.uniform() < model.ce) {
        arrival.ecn = PM_CE;
    } else if (model.priced && size > 0) {
        const SharedSettings& shared = settings_.shared;
        const auto id = std::uint16_t(model.is_udp ? random_.bits() : tsval);
        const pm_asking asked =
            shared.signals.any() ? shared.questions[id] : pm_asking{shared.table.thresholds[id], 0, PM_ANY_LINK};
        const pm_membership link = pm_membership_of(model.link(time_));
        const std::array<double, PM_LEVELS> prices = {model.priced(time_) / 100ms, 0, 0.4, 0, 1, 0};
        const auto level = std::uint32_t(std::min(prices.at(asked.signal), 1.0) * PM_FULL_SCALE);
        sample.marked = std::uint8_t(pm_level_if_asked(level, &link, asked.links) > asked.threshold);
        sample.threshold = asked.threshold;
        sample.signal = asked.signal;
        sample.links = asked.links;
        sample.shares_id = 1;
        arrival.is_sampled = true;
        arrival.ecn = sample.marked != 0 ? PM_ECT1 : PM_ECT0;
    }
    receiver_.add(arrival, &path_, in_microseconds(arrived_));
}

} // namespace pricemark::test
