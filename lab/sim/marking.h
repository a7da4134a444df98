#pragma once

#include <functional>
#include <optional>

#include "lab/sim/price_process.h"
#include "receiver/marks/signal_report.h"

namespace pricemark {

/// The order of a sender's probe ids.
enum class IdOrder { sequential, from_one, random, swapped, strided };

/// Forms of DMTM that use all four codepoints or erase ECT, and so cannot run beside real ECN (DMTM paper, VII).
enum class Variant { none, four_symmetric, four_compatible, stateless_tunnel };

/// Marking along a model path, with the rules and estimators that the kernel runs.
struct MarkingModel {
    EstimationSettings estimation;
    unsigned links = 1;
    std::vector<double> prices; ///< one for all links, or one for each; uniformly random if empty
    /// If above 0: quantities are exponential with this mean, as a share of full scale, and errors are in those shares.
    double mean_share = 0;
    PriceProcess process; ///< moves the first link's price
    IdOrder ids = IdOrder::sequential;
    unsigned stride = 2;
    unsigned ttl = 64;
    unsigned burst = 1; ///< packets in a row that share a mark and a probe id, as after GSO
    double loss = 0;
    double wrong = 0; ///< the share of marks that arrive inverted
    Variant variant = Variant::none;
    std::uint64_t packets = 1000;
    std::uint64_t trials = 1000;
    std::uint64_t seed = 1;
};

/// One run of packets down the path.
class Trial {
public:
    Trial(const MarkingModel& model, std::uint64_t number);

    void send_packet();
    [[nodiscard]] std::uint64_t sent() const { return sent_; }
    /// The highest price or the sum, as the scheme has it.
    [[nodiscard]] double truth() const;
    /// The present price, since no time passes here. Before any sample, the middle of the range.
    [[nodiscard]] Estimate estimate() const;
    /// Under --signals: whether the link that is named is a worst one; nothing while none is.
    [[nodiscard]] std::optional<bool> names_a_worst_link() const;

private:
    [[nodiscard]] std::uint32_t next_threshold();
    bool mark(std::uint32_t threshold);
    void deliver(std::uint32_t threshold, bool marked);

    const MarkingModel& model_;
    pm_estimation estimation_;
    pm_rem_powers powers_{};
    Random random_;
    std::vector<double> prices_;
    double highest_share_ = 0;
    std::vector<std::uint32_t> levels_;
    std::uint32_t counter_;
    std::uint64_t sent_ = 0;
    std::vector<std::pair<std::uint32_t, bool>> answers_; ///< what the current packet tells: thresholds and marks
    pm_path path_{};
    pm_asking question_ = {0, PM_DELAY, PM_ANY_LINK}; ///< this and the rest are for --signals
    std::vector<std::uint16_t> link_ids_;
    std::vector<pm_membership> memberships_;
    pm_signals signals_{};
};

} // namespace pricemark
