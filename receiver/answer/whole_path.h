#pragma once

#include "receiver/marks/signal_report.h"
#include "receiver/measures/measures.h"

namespace pricemark {

/// What a path's marks say, to hold against what was measured.
struct MarksSay {
    const pm_path& path;
    const Trail& trail;
    const pm_signals* signals; ///< null without --signals
    const Estimate& estimate;
    const SignalReport& report;
    const SharedSettings& shared;
};

/// A path as it was measured, and how much of that its marks leave unexplained.
struct WholePath : Measurement {
    enum Part { queue, drops, ce_marks };
    static constexpr std::array part_names = {"delay", "loss", "ce"};

    std::optional<Share> ce;
    WaitSpread spread;
    /// Of the delay: what is left when the marks are given all the benefit of the doubt. Absent if they cannot say.
    std::optional<Seconds> unexplained;
    std::array<bool, part_names.size()> is_unexplained{}; ///< a good part of each
    std::vector<Trouble> findings;                        ///< on those

    WholePath() = default;
    /// `end` is when it was last heard, on the clock of the measures.
    WholePath(const Measures& measures, Seconds end, const MarksSay& marks);

    /// Takes from the signals what they cannot claim of the whole path.
    void correct(SignalReport& signals) const;
    [[nodiscard]] Json json() const;

private:
    void compare_delay(const Measures& measures, Seconds end, const MarksSay& marks);
    void compare_shares(const MarksSay& marks);
    void find(Part part, const std::string& words);

    bool has_price_ = false;
    bool is_held_ = false;             ///< something holds its traffic back, which the marks may yet explain
    bool is_mostly_elsewhere_ = false; ///< a link with no agent has more queue than any with one
};

} // namespace pricemark
