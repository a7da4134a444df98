#pragma once

#include "receiver/marks/signal_report.h"
#include "tools/probing/equations.h"
#include "tools/probing/price_search.h"

namespace pricemark {

/// Chooses the questions that find a path's spare rate, loss and bottleneck, and whether to believe them. No I/O.
class SignalSearch {
public:
    enum class Verdict { unproven, passed, unpriced, inconsistent };

    explicit SignalSearch(SignalSet signals = {}) : signals_(signals) {}

    /// Questions that may all be asked at once. `delay` is what is known of the path's price.
    [[nodiscard]] std::vector<pm_asking> next_round(const PriceBounds& delay);
    /// For a question of the last round, as it was really sent.
    void add(const pm_asking& question, bool marked);

    /// From now on it asks only whether marks are to be believed, unless the user has chosen signals.
    void hurry() { is_hurried_ = !signals_.is_chosen(); }
    /// Whether more rounds would only follow changes.
    [[nodiscard]] bool is_done() const;
    [[nodiscard]] Verdict verdict() const;
    [[nodiscard]] SignalReport report() const;

private:
    struct Level {
        PriceSearch search;
        std::optional<PriceBounds> sharp; ///< the last bounds that gave a value
    };

    void ask_about_id(std::vector<pm_asking>& round, const PriceBounds& delay);
    void add_id_answer(unsigned links, bool marked);
    [[nodiscard]] Bottleneck bottleneck() const;

    SignalSet signals_;
    bool is_hurried_ = false;
    std::map<Asked, Level> levels_;
    unsigned alive_ = 0;  ///< answers to the question that every agent marks, in a row: marked,
    unsigned silent_ = 0; ///< and unmarked
    bool was_silent_ = false;
    unsigned clean_ = 0;
    unsigned false_marks_ = 0;

    bool is_calm_ = false;
    unsigned next_pair_ = 0;
    std::map<unsigned, bool> answers_; ///< of this round, by pm_asking.links
    pm_equations known_{};
    unsigned rivalry_ = 0;
};

} // namespace pricemark
