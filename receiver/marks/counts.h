#pragma once

#include <array>

#include "bpf/receiver/estimators/bands.h"

namespace pricemark {

/// What a path's marks came to over some span.
struct Counts {
    struct Band {
        float asked = 0;
        float marked = 0;
        float half_asked = 0; ///< these two are of the questions to half of all link ids
        float half_marked = 0;

        void add(const Band& other, float weight = 1);
    };

    std::array<Band, PM_BANDS> bands{};
    std::array<double, 2> answers{};    ///< unmarked and marked, leaving out copies;
    std::array<double, 2> thresholds{}; ///< the sums of their thresholds;
    double flips = 0;                   ///< and those that differed from the one before
    double blind = 0;                   ///< new marks whose thresholds are not known
    double highest = 0;                 ///< price that a mark has proven
    double segments = 0;
    double marked_segments = 0;

    void add(const Counts& other, double weight = 1);
    [[nodiscard]] Band total() const;
    /// The marks that were not copies.
    [[nodiscard]] double probes() const { return answers[0] + answers[1] + blind; }
};

/// Fewer say nothing of the end of a distribution.
inline constexpr double least_probes_beyond = 5;

/// The price at which a band starts. One past the last starts at 1.
double start_of_band(std::size_t band);

/// For each band, the share of probes whose price was above it.
class Curve {
public:
    /// The likeliest shares that never rise from band to band.
    explicit Curve(const Counts& counts);

    /// A share may be above 1 where copies of marks have been counted.
    [[nodiscard]] const std::array<double, PM_BANDS>& shares() const { return shares_; }

    /// A share of the probes, and their mean price.
    struct Step {
        double price;
        double share;
    };
    /// One for each band, and last the probes that were at or beyond the full scale.
    [[nodiscard]] std::array<Step, PM_BANDS + 1> steps() const;

private:
    std::array<double, PM_BANDS> shares_{};
};

enum class Truth { unknown, proven, refuted };

/// Whether marks answer their thresholds. False ones are as common at high thresholds as at low ones, and come
/// independently.
Truth judge(const Counts& counts);

/// Whether marks are about as common just below the highest as well below it, so that it is a price that recurs.
bool has_plateau(const Counts& counts, double highest);

} // namespace pricemark
