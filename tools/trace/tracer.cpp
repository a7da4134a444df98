#include "tools/trace/tracer.h"

#include <algorithm>
#include <cmath>

namespace pricemark {
namespace {

constexpr unsigned spot_checks = 4;
constexpr unsigned most_rounds = 16; // of the questions of --signals
constexpr unsigned most_signal_probes = 200;
constexpr unsigned tries_on_silent_hop = 3;
constexpr std::size_t silent_hops_at_end = 5;

} // namespace

bool Tracer::step(Interrupts& interrupts)
{
    const bool may_extend = extend();
    bool busy = may_extend;
    for (std::size_t i = 0; i < hops_.size(); i++) {
        Asking& asking = asking_[i];
        if (asking.probe && now() > asking.probe->time + settings_.target.timeout)
            asking.probe.reset();
        if (!asking.probe && !is_done(i) && now() >= asking.next)
            ask(i);
        busy = busy || asking.probe || !is_done(i);
    }
    for (const Reply& reply : listener_.listen(flow_, interrupts))
        accept(reply);
    return busy && !interrupts.signalled();
}

/// One more hop once the last has answered or seems silent: probes past the host would use up its rate limit.
bool Tracer::extend()
{
    const auto silent = std::size_t(
        std::find_if(hops_.rbegin(), hops_.rend(), [](const Hop& hop) { return hop.answered > 0; }) - hops_.rbegin());
    if (ended_ || hops_.size() == settings_.max_hops || silent == silent_hops_at_end)
        return false;
    if (silent == 0 || now() > asking_.back().first + settings_.target.timeout / 4) {
        hops_.emplace_back().signals = SignalSearch(settings_.shared.signals);
        asking_.push_back({std::nullopt, now(), now(), 0});
    }
    return true;
}

bool Tracer::has_price(std::size_t i) const
{
    return hops_[i].sent >= settings_.count || asking_[i].checks >= spot_checks;
}

bool Tracer::is_done(std::size_t i) const
{
    const Hop& hop = hops_[i];
    const bool hopeless = hop.answered == hop.not_ect && hop.sent >= tries_on_silent_hop;
    const bool has_signals = asking_[i].round.empty() && (hop.signals.is_done() || asking_[i].rounds >= most_rounds);
    return hopeless || hop.unreachable || hop.sent >= settings_.count + most_signal_probes ||
           (has_price(i) && has_signals);
}

/// A search with the wrong table also ends somewhere, so thresholds far from its result are tried too.
unsigned Tracer::next_threshold(std::size_t i) const
{
    const PriceSearch& search = hops_[i].search;
    const unsigned check = asking_[i].checks;
    if (!search.is_settled())
        return search.next_threshold();
    const double share = check < 2 ? 0.03 : 0.6;
    return unsigned(PM_FULL_SCALE * (check % 2 == 0 ? std::lerp(search.bounds().lower, 0.0, share)
                                                    : std::lerp(search.bounds().upper, 1.0, share)));
}

void Tracer::ask(std::size_t i)
{
    // Its size tells a probe from the others where only 8 bytes are quoted. Its ports must stay the same.
    const std::size_t size = Message::size + 8 * i + hops_[i].sent % 8;
    Asking& asking = asking_[i];
    if (hops_[i].limits_answers())
        hops_[i].signals.hurry(); // at one answer a second, the signals would take over a minute
    if (has_price(i) && asking.round.empty()) {
        asking.round = hops_[i].signals.next_round(hops_[i].search.result());
        asking.rounds++;
    }
    if (asking.round.empty()) {
        asking.probe = prober_.send(flow_, next_threshold(i), int(i + 1), size);
    } else {
        asking.probe = prober_.ask(flow_, asking.round.back(), int(i + 1), size);
    }
    hops_[i].sent++;
    asking.next = now() + settings_.interval;
}

void Tracer::accept(const Reply& reply)
{
    const auto asking =
        std::ranges::find_if(asking_, [&](const Asking& each) { return each.probe && reply.answers(*each.probe); });
    if (asking == asking_.end())
        return;
    const auto index = std::size_t(asking - asking_.begin());
    const Prober::Sent probe = *std::exchange(asking->probe, std::nullopt);
    Hop& hop = hops_[index];
    hop.address = reply.from;
    hop.answered++;
    hop.not_ect += unsigned(reply.ecn == PM_NOT_ECT);
    hop.best_round_trip = std::min(hop.best_round_trip, now() - probe.time);
    hop.unreachable = reply.reason == Quote::Reason::unreachable;
    const auto marked = prober_.is_marked(reply.ecn);
    if (probe.question.signal != PM_DELAY || probe.question.links != PM_ANY_LINK) {
        asking->round.pop_back(); // only now, since a router that limits its errors must be asked again
        if (marked)
            hop.signals.add(probe.question, *marked);
    } else if (marked) {
        asking->checks += unsigned(hop.search.is_settled());
        hop.search.add(probe.threshold, *marked);
    }
    if (reply.reason != Quote::Reason::expired) {
        ended_ = true;
        hops_.resize(index + 1);
        asking_.resize(index + 1);
    }
}

} // namespace pricemark
