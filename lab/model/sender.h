#pragma once

#include <cmath>
#include <deque>
#include <optional>
#include <vector>

#include "lab/control/experiment.h"
#include "lab/model/bbr.h"

namespace pricemark {

/// A TCP sender round the real congestion control, and its rule for adoption. It recovers from loss much as Linux does,
/// with SACK, PRR, a probe for a lost tail, and undoing. With no price it is CUBIC.
class ModelSender {
public:
    static constexpr unsigned segment_bytes = 1448;

    struct Segment {
        std::uint64_t number = 0; ///< of the transmission
        bool is_resent = false;
    };

    /// The plan must outlive this.
    ModelSender(const FlowPlan& plan, Seconds start);

    /// What it may send now.
    std::vector<Segment> send(Seconds time);
    /// When that may next be something, if no ACK comes.
    [[nodiscard]] Seconds wakes_at() const;
    void hear_price(unsigned level, Seconds time);
    /// For an ACK of these transmissions.
    void acknowledge(const std::vector<std::uint64_t>& numbers, Seconds time);
    /// That each answer took until its last ACK, less the way back.
    [[nodiscard]] const std::vector<double>& answer_seconds() const { return answer_seconds_; }

private:
    enum class State { open, recovering, timed_out };

    struct Sent {
        Seconds at{};
        bool is_in_flight = true;
    };

    [[nodiscard]] unsigned burst() const;
    [[nodiscard]] bool has_room() const;
    [[nodiscard]] Seconds gives_up_at() const;
    Segment transmit(Seconds time);
    void find_losses(Seconds time);
    void enter(State state, Seconds time);
    void reduce_window(unsigned delivered);
    void set_pace(const pm_orders& orders);
    [[nodiscard]] pm_progress progress_at(Seconds time) const;
    void start_own_control(Seconds time);
    void choose_control(Seconds time);
    void end_answer(Seconds time);

    const FlowPlan* plan_;
    pm_tenure tenure_{};
    std::optional<ModelBbr> bbr_; ///< while that is in force
    unsigned heard_price_ = 0;
    std::uint32_t delivered_in_all_ = 0;
    std::uint64_t unsent_; ///< segments of this answer
    Seconds answer_start_;
    bool has_paused_ = false; ///< and has had no ACK since
    std::vector<double> answer_seconds_;

    pm_sender control_{};
    pm_pricing pricing_{};
    pm_cwnd window_ = {10, PM_NO_SSTHRESH};
    Seconds priced_at_{};

    std::deque<Sent> sent_; ///< from the first that is in flight
    std::uint64_t first_ = 0;
    std::uint64_t newest_acked_ = 0;
    Seconds newest_sent_at_{};
    unsigned in_flight_ = 0;
    unsigned to_resend_ = 0;
    std::uint64_t limited_until_ = 0; ///< the window counts as in use until this has been acknowledged
    Seconds smoothed_rtt_;
    Seconds reordering_{}; ///< that it allows for
    Seconds heard_at_;
    unsigned timeouts_ = 0; ///< since then; the first only sends a probe

    State state_ = State::open;
    std::uint64_t recovered_at_ = 0; ///< a number
    pm_cwnd before_loss_{};
    unsigned losses_ = 0; ///< these three are of this recovery
    unsigned delivered_ = 0;
    unsigned sent_since_ = 0;

    double rate_ = INFINITY; ///< bytes a second
    bool is_paced_ = false;
    Seconds next_departure_;
};

} // namespace pricemark
