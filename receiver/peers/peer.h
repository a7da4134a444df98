#pragma once

#include <deque>

#include "receiver/balancing/weights.h"
#include "receiver/measures/leg.h"
#include "receiver/peers/course.h"
#include "receiver/peers/large_probes.h"
#include "receiver/peers/peer_name.h"
#include "receiver/reflector/datagram.h"

namespace pricemark {

/// The probes to one peer, and their answers. Each pair tells of both directions. It does no I/O.
class Peer {
public:
    static constexpr double calm_rate = 5; ///< probes a second
    static constexpr double eager_rate = 25;
    static constexpr Seconds eager_for = 10s; ///< after the start, a change or a loss
    static constexpr Seconds down_after = 3s; ///< and at least three probes

    /// `hosts` are this host's address and the peer's. The rules must outlive this.
    Peer(PeerName name, const pm_path_key& hosts, const ProbeRules& rules, Seconds time);

    bool chooses_source = false; ///< or else the route does

    /// The next probe, but for its port.
    Departure ask(Seconds time);
    /// Returns false, and changes nothing, unless it answers a probe that is waiting.
    bool hear(const Message& answer, const Arrival& arrival);

    [[nodiscard]] Seconds eager_until() const { return eager_until_; }
    [[nodiscard]] PeerState state(Seconds time) const;
    /// Its last answer, if it has had any and is down.
    [[nodiscard]] std::optional<Seconds> down_since(Seconds time) const;
    [[nodiscard]] unsigned answers() const { return answers_; }
    [[nodiscard]] const Arrival& last_answer() const { return last_answer_; }
    [[nodiscard]] const Leg& leg() const { return *leg_; }
    [[nodiscard]] PathReport report(Way direction, Seconds time, PathReport::Depth depth) const;
    /// What a request and its reply would wait together at present. Nothing if the peer is down.
    [[nodiscard]] std::optional<Weights::Queue> latest_queue(Seconds time) const;

    [[nodiscard]] const std::string& key(Way direction) const { return keys_[direction]; }
    [[nodiscard]] const Course& course(Way direction) const { return courses_[direction]; }
    [[nodiscard]] const ProbeRules& rules() const { return *rules_; }
    [[nodiscard]] const PeerName& name() const { return name_; }
    [[nodiscard]] pm_path_key hosts(Way direction = outward) const
    {
        return direction == outward ? hosts_ : pm_path_key{hosts_.dst, hosts_.src};
    }

private:
    struct Waiting {
        std::uint64_t nonce;
        std::uint32_t number;
        Seconds sent_at;
        std::array<pm_asking, 2> questions; ///< by direction
        LargeProbes::Choice large;
    };

    /// Whether answers are overdue, though it is not yet down.
    [[nodiscard]] bool is_silent(Seconds time) const;
    void take_marks(const Waiting& probe, const Message& answer, const Arrival& arrival);
    void take_times(const Waiting& probe, const Message& answer, const Arrival& arrival);
    void settle_losses(const Waiting& probe, const Message& answer, const Arrival& arrival);

    PeerName name_;
    pm_path_key hosts_;
    const ProbeRules* rules_;
    std::array<std::string, 2> keys_;
    std::array<Course, 2> courses_;
    std::unique_ptr<Leg> leg_ = std::make_unique<Leg>();
    Seconds lost_at_ = -endless; ///< a probe or an answer, last
    Seconds losing_since_{};
    std::uint64_t stream_ = unguessable();
    std::uint32_t sent_ = 0;
    std::deque<Waiting> waiting_; ///< oldest first
    unsigned unanswered_ = 0;     ///< since the last answer,
    Seconds heard_at_;            ///< or the start
    Seconds eager_until_;
    std::optional<Seconds> round_trip_;
    Seconds round_trip_at_change_{};
    Seconds unanswered_since_{};
    Seconds back_since_ = -endless; ///< after it was down
    unsigned answers_ = 0;
    Arrival last_answer_;
    LargeProbes large_;
    Seconds queued_at_ = -endless; ///< or perhaps so
    bool shares_settings_ = true;
};

} // namespace pricemark
