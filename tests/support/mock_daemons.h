#pragma once

#include <atomic>

#include "tests/support/network.h"

namespace pricemark::test {

/// Stands in for any number of daemons, at port 9760 of each address of a Host's loopback.
class MockDaemons : NonCopyable {
public:
    /// Gets the last 16 bits of the address, and the request's path. It returns all that is to be sent, or nothing to
    /// stall.
    using Answer = std::function<std::optional<std::string>(unsigned number, const std::string& path)>;

    MockDaemons(const Host& host, Answer answer);

    [[nodiscard]] static std::string address(unsigned number)
    {
        return fmt::format("127.1.{}.{}", number / 256, number % 256);
    }
    /// With the head of a good answer.
    [[nodiscard]] static std::string ok(const std::string& body);

    std::atomic<unsigned> requests = 0;

private:
    std::jthread thread_;
};

/// The status of a `run` on the host hN, which has so many calm paths, and a link with the id N on a subnet of ten.
Json made_up_status(unsigned number, unsigned paths);

} // namespace pricemark::test
