#pragma once

#include <atomic>
#include <optional>
#include <thread>

#include "lab/net/host.h"

namespace pricemark {

void choose_control(const Fd& socket, const std::string& name);

struct FlowOptions {
    std::string congestion_control = "cubic"; ///< empty leaves the host's
    std::optional<BitRate> max_rate = std::nullopt;
    int segment_bytes = 0; ///< 0 leaves the kernel's choice, here and below
    int window_bytes = 0;
    int dscp = 0;
};

/// A TCP connection between two Hosts that sends as fast as it may, until it is destroyed or ten minutes have passed.
class Flow : NonCopyable {
public:
    Flow(const Host& from, const Host& to, const std::string& address, const FlowOptions& options = {});
    ~Flow();

    [[nodiscard]] double received_bytes() const { return double(received_); }
    [[nodiscard]] unsigned retransmissions() const;
    /// As its sender measures it.
    [[nodiscard]] Seconds round_trip() const;
    [[nodiscard]] const Fd& sending_socket() const { return sending_; }
    [[nodiscard]] const Fd& receiving_socket() const { return receiving_; }

private:
    Fd sending_;
    Fd receiving_;
    std::atomic<std::uint64_t> received_ = 0;
    std::jthread sender_;
    std::jthread receiver_;
};

} // namespace pricemark
