#pragma once

#include <mutex>

#include "tests/support/network.h"

namespace pricemark::test {

/// A router with a tbf of 50 Mbit/s and an agent, and a receiver behind it. Small ECT datagrams cross it 2,000 times a
/// second, beside bursts without ECN. Each datagram's wait is known from timestamps on both sides.
class BurstyPath : NonCopyable {
public:
    static constexpr BitRate rate{50e6};

    /// The bursts are this long, and take this share of the time.
    BurstyPath(Seconds burst, double duty, const std::string& shared_flags);

    /// So far, in seconds.
    [[nodiscard]] std::vector<double> waits() const;
    [[nodiscard]] Json path() const { return receiver->path_from(Chain::address(0)); }

    Chain chain{1};
    std::optional<Service> agent;
    std::optional<Service> receiver;

private:
    void note_wait(const Fd& socket);

    mutable std::mutex mutex_;
    std::vector<double> waits_;
    Fd sink_;
    std::vector<std::jthread> threads_;
};

} // namespace pricemark::test
