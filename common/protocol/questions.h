#pragma once

#include <array>
#include <bitset>
#include <optional>
#include <string_view>
#include <vector>

#include "bpf/questions.h"

namespace pricemark {

/// What --signals can name. The first four are those of enum pm_signal.
enum class Asked { delay, steering, spare, loss, bottleneck };

inline constexpr std::array<std::string_view, 5> signal_names = {"delay", "steering", "spare", "loss", "bottleneck"};

class SignalSet {
public:
    /// What a domain has if no one names any.
    static SignalSet by_default();

    /// Reads a name, "all" or "none". The bottleneck is that of the delay, and so brings it along.
    void add(std::string_view name);

    /// Whether the user has chosen them, or has chosen none.
    [[nodiscard]] bool is_chosen() const { return is_chosen_; }
    [[nodiscard]] bool has(Asked signal) const { return bits_[std::size_t(signal)]; }
    [[nodiscard]] bool any() const { return bits_.any(); }
    /// Whether it has a signal that comes from a queue's statistics alone.
    [[nodiscard]] bool has_others() const { return has(Asked::steering) || has(Asked::spare) || has(Asked::loss); }
    [[nodiscard]] unsigned mask() const { return unsigned(bits_.to_ulong()); }

private:
    std::bitset<signal_names.size()> bits_;
    bool is_chosen_ = false;
};

/// What each probe id asks. Under a linear mapping, thresholds for the bottleneck crowd towards 0.
std::vector<pm_asking> make_questions(SignalSet signals, const std::vector<std::uint16_t>& thresholds,
                                      std::uint32_t fingerprint, bool is_linear);

/// The logarithmic scales. The least spare rate has the highest price, and a link that knows none has price 0.
double price_of_spare(double bytes_per_second);
double spare_at(double price);
/// Below this, no link of the path knows its spare rate.
inline constexpr double least_price_of_spare = 1.0 / 22;
double price_of_loss(double share);
double loss_at(double price);

} // namespace pricemark
