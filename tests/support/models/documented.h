#pragma once

#include <cstdint>
#include <vector>

/// A second implementation of the signals, from docs/wire-format.md alone. Nothing here uses the product's code.
namespace pricemark::test::documented {

enum Kind { delay, steering, spare, loss, bottleneck, always, never };

struct Question {
    Kind kind = delay;
    unsigned threshold = 0;
    unsigned choice = 0;
    unsigned value = 0;
};

/// What a live agent has for a link. The first four are prices.
struct Link {
    double delay = 0;
    unsigned id = 0;
    double steering = 0;
    double spare = 0;
    double loss = 0;
};

/// The golden table and the linear mapping, with this full scale and this sum of the signals' numbers.
class Domain {
public:
    explicit Domain(unsigned signals = 31, double full_scale = 0.1);

    [[nodiscard]] std::uint32_t fingerprint() const { return fingerprint_; }
    [[nodiscard]] Question question(std::uint16_t probe_id) const;
    [[nodiscard]] bool marks(const std::vector<Link>& path, std::uint16_t probe_id) const;

private:
    unsigned signals_;
    std::uint32_t fingerprint_;
};

double spare_price(double bytes_per_second);
double loss_price(double share);

} // namespace pricemark::test::documented
