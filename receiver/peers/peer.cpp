#include "receiver/peers/peer.h"

#include <algorithm>

namespace pricemark {

Peer::Peer(PeerName name, const pm_path_key& hosts, const ProbeRules& rules, Seconds time)
    : name_(std::move(name)), hosts_(hosts), rules_(&rules), courses_{Course(rules, time), Course(rules, time)},
      heard_at_(time), eager_until_(time + eager_for)
{
    keys_ = {key_of_path(to_string(hosts.src), to_string(hosts.dst), name_.text),
             key_of_path(to_string(hosts.dst), to_string(hosts.src), name_.text)};
}

Departure Peer::ask(Seconds time)
{
    constexpr Seconds longest_trip = 10s;
    while (!waiting_.empty() && time - waiting_.front().sent_at > longest_trip)
        waiting_.pop_front();
    const ProbeIds::Choice there = courses_[outward].next_question(time);
    const ProbeIds::Choice back = courses_[inward].next_question(time);
    const unsigned ecn =
        rules_->can_ask(family_of(hosts_.dst)) ? pm_codepoint(&rules_->estimation.wire, false) : unsigned(PM_NOT_ECT);
    const Message probe = {.ecn = std::uint8_t(ecn),
                           .flag = true,
                           .nonce = unguessable(),
                           .ticket = stream_,
                           .train = ++sent_,
                           .values = {back.id, 0, 0}};
    const LargeProbes::Choice large = large_.next(time - queued_at_ < 1s, family_of(hosts_.dst));
    waiting_.push_back({probe.nonce, probe.train, time, {there.question, back.question}, large});
    unanswered_since_ = unanswered_++ == 0 ? time : unanswered_since_;
    return {probe,
            {hosts_.dst, 0},
            std::uint8_t(name_.dscp << 2 | ecn),
            there.id,
            chooses_source ? std::optional(hosts_.src) : std::nullopt,
            0,
            large.size};
}

void Peer::take_marks(const Waiting& probe, const Message& answer, const Arrival& arrival)
{
    const std::array<unsigned, 2> ecn = {answer.ecn, arrival.tos & 3U};
    const std::array<unsigned, 2> ttl = {answer.ttl, arrival.ttl};
    for (const Way way : directions) {
        courses_[way].add_arrival(ecn[way], ttl[way], arrival.time);
        if (shares_settings_ && pm_is_ect(ecn[way]))
            courses_[way].add_mark(probe.questions[way], ecn[way] == rules_->estimation.wire.mark, arrival.time);
        if (courses_[way].has_jumped())
            eager_until_ = arrival.time + eager_for;
    }
}

void Peer::take_times(const Waiting& probe, const Message& answer, const Arrival& arrival)
{
    const Seconds time = arrival.time;
    const auto [arrived, answered] = std::pair(answer.values[1], answer.values[2]); // in the peer's microseconds
    const Seconds round_trip = std::max<Seconds>(time - probe.sent_at - (answered - arrived) * 1us, 0s);
    // Probes are so few that any loss among them is much.
    const std::optional<Seconds> losing = time - lost_at_ < Floors::rest ? std::optional(losing_since_) : std::nullopt;
    leg_->take({time, {round_trip, round_trip}, PM_AT_ONCE, answered, false, std::uint8_t(arrival.ttl)},
               {.is_idle = rules_->load.is_idle,
                .is_lossy = losing.has_value(),
                .pressed_since = std::max(rules_->load.surged_at, lost_at_ > losing_since_ ? losing : std::nullopt)});
    const Seconds least = leg_->least_round_trip().value_or(round_trip);
    if (const Leg::Reading* reading = leg_->reading_at(time)) // it leaves out one late answer after a silence
        for (const Way way : directions) {
            const Queueing& queue = reading->ways[way];
            courses_[way].add_delay(queue, round_trip, least, time);
            if (queue.seen > slack_for(0s) || queue.most - reading->unseen[way] >= rules_->settings.event_delay)
                queued_at_ = time;
        }
    if (std::chrono::abs(round_trip - round_trip_at_change_) > 2 * slack_for(round_trip - least)) {
        round_trip_at_change_ = round_trip;
        eager_until_ = time + eager_for;
    }
    round_trip_ = round_trip;
}

/// The answer says which of the probes before it arrived, and which of those were answered.
void Peer::settle_losses(const Waiting& probe, const Message& answer, const Arrival& arrival)
{
    const Seconds time = arrival.time;
    constexpr Seconds most_overtaking = 200ms;
    const Receipts receipts = Receipts::unpacked(answer.ticket);
    for (; !waiting_.empty() && waiting_.front().sent_at < probe.sent_at - most_overtaking; waiting_.pop_front()) {
        const Waiting& lost = waiting_.front();
        const std::uint32_t before = probe.number - lost.number;
        const bool may_be_too_large = lost.large.size > Message::size && lost.large.weight == 0;
        // Of those from before the oldest receipt, the reflector may just not have heard. An outage is no loss.
        if (before >= Receipts::length || receipts.arrived >> before == 0 || lost.sent_at < back_since_ ||
            may_be_too_large)
            continue;
        courses_[outward].add_fate((receipts.arrived >> before & 1) == 0, lost.large.weight, time);
        if ((receipts.answered >> before & 1) != 0)
            courses_[inward].add_fate(true, lost.large.weight, time);
        losing_since_ = time - std::exchange(lost_at_, time) < Floors::rest ? losing_since_ : time;
        eager_until_ = time + eager_for;
    }
    courses_[outward].add_fate(false, probe.large.weight, time);
    if (arrival.size >= probe.large.size)
        courses_[inward].add_fate(false, probe.large.weight, time);
    large_.take_answer_to(probe.large.size, family_of(hosts_.dst));
}

bool Peer::hear(const Message& answer, const Arrival& arrival)
{
    const auto found = std::ranges::find(waiting_, answer.nonce, &Waiting::nonce);
    if (found == waiting_.end() || !answer.is_answer || !answer.flag || answer.type != Message::Type::probe)
        return false;
    const Waiting probe = *found;
    waiting_.erase(found);
    if (state(arrival.time) != PeerState::up) {
        eager_until_ = arrival.time + eager_for;
        back_since_ = probe.sent_at;
    }
    answers_++;
    last_answer_ = arrival;
    shares_settings_ = answer.values[0] == rules_->fingerprint;
    heard_at_ = arrival.time;
    unanswered_ = 0;
    take_marks(probe, answer, arrival);
    if (probe.large.size == Message::size) // a large one takes longer to send
        take_times(probe, answer, arrival);
    settle_losses(probe, answer, arrival);
    return true;
}

PeerState Peer::state(Seconds time) const
{
    if (unanswered_ >= 3 && time - heard_at_ >= down_after)
        return PeerState::down;
    return round_trip_ ? PeerState::up : PeerState::starting;
}

std::optional<Seconds> Peer::down_since(Seconds time) const
{
    return answers_ > 0 && state(time) == PeerState::down ? std::optional(heard_at_) : std::nullopt;
}

bool Peer::is_silent(Seconds time) const
{
    return unanswered_ >= 3 && time - unanswered_since_ > 2 * round_trip_.value_or(0s) + 500ms;
}

PathReport Peer::report(Way direction, Seconds time, PathReport::Depth depth) const
{
    PathReport report = courses_[direction].report(hosts(direction), time, depth);
    const PeerState its_state = state(time);
    const bool is_up = its_state == PeerState::up;
    report.peer = {name_.text, direction == outward, its_state, is_up ? round_trip_ : std::nullopt};
    if ((!is_up || is_silent(time)) && report.whole)
        report.whole.emplace();
    if (large_.are_awaited() && report.whole)
        report.whole->loss.reset();
    if (its_state == PeerState::starting)
        report.withhold_marks(PathState::too_few_samples, {"no_answer", "the peer has yet to answer"},
                              rules_->settings);
    else if (!is_up)
        report.withhold_marks(PathState::too_few_samples,
                              {"no_answer", "the peer does not answer",
                               "Check the line, and that a receiver there has this host as a --peer, or within --from "
                               "under --reflect, and that its --probe-port is open"},
                              rules_->settings);
    else if (is_silent(time))
        report.withhold_marks(PathState::too_few_samples, {"no_answer", "the peer's answers are overdue"},
                              rules_->settings);
    else if (!shares_settings_)
        report.withhold_marks(
            PathState::inconsistent,
            {"other_settings", "the peer has other shared settings, so its figures are only those that are measured"},
            rules_->settings);
    return report;
}

std::optional<Weights::Queue> Peer::latest_queue(Seconds time) const
{
    if (state(time) == PeerState::down)
        return std::nullopt;
    Weights::Queue both;
    for (const Course& course : courses_) {
        const Wait wait = course.latest_wait(time);
        both.delay += wait.seen.value_or(0s);
        both.suspected = std::max(both.suspected, course.latest_step(time));
        both.is_known = both.is_known && wait.verdict != Wait::Verdict::unknown &&
                        (wait.verdict == Wait::Verdict::calm || !wait.is_lower_bound());
    }
    return both;
}

} // namespace pricemark
