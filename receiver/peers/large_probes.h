#pragma once

#include <array>

#include "bpf/packet/address.h"
#include "common/protocol/reflection.h"

namespace pricemark {

/// A small probe fits into a full queue that drops large packets. So while a path has a queue, every third probe is
/// as large as the path allows, and only those count for its loss.
class LargeProbes {
public:
    static constexpr unsigned one_in = 3;

    struct Choice {
        std::uint16_t size = Message::size; ///< of the payload
        double weight = 1;                  ///< in the loss
    };

    Choice next(bool has_queue, pm_family family)
    {
        if (!has_queue) {
            *this = {};
            return {};
        }
        if (++asked_ % one_in != 0)
            return {.weight = 0};
        // One that is lost may have been too large, until one of its size has come back.
        if (!fits_ && unanswered_++ == tries) {
            unanswered_ = 1;
            fits_ = ++mtu_ == usual_mtus.size() - 1;
        }
        counted_ += unsigned(fits_);
        return {size_for(mtu_, family), fits_ ? double(one_in) : 0};
    }

    void take_answer_to(std::uint16_t size, pm_family family)
    {
        for (; mtu_ > 0 && size_for(mtu_ - 1, family) <= size; mtu_--) {
        }
        fits_ = fits_ || size >= size_for(mtu_, family);
    }

    /// Whether there is a queue, and too few have yet been sent into it.
    [[nodiscard]] bool are_awaited() const { return asked_ > 0 && counted_ < enough; }

private:
    static constexpr std::array<unsigned, 4> usual_mtus = {1500, 1492, 1420, 1280};
    static constexpr unsigned tries = 6;
    static constexpr unsigned enough = 15;

    static std::uint16_t size_for(std::size_t mtu, pm_family family)
    {
        return std::uint16_t(usual_mtus.at(mtu) - (family == PM_IPV4 ? 20 : 40) - 8);
    }

    unsigned asked_ = 0;
    unsigned counted_ = 0;
    unsigned unanswered_ = 0;
    std::size_t mtu_ = 0;
    bool fits_ = false;
};

} // namespace pricemark
