#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <thread>

#include "lab/net/host.h"

namespace pricemark {

void choose_control(const Fd& socket, const std::string& name);

/// What a server sends: so many bytes, and once they have arrived and a pause has passed, the same again.
struct Answers {
    std::size_t bytes = 0; ///< 0 for a flow that never pauses
    Seconds pause = 1s;
};

struct FlowOptions {
    std::string congestion_control = "cubic"; ///< empty leaves the host's
    std::optional<BitRate> max_rate = std::nullopt;
    int segment_bytes = 0; ///< 0 leaves the kernel's choice, here and below
    int window_bytes = 0;
    int dscp = 0;
    Answers answers = {};
    bool is_fetched = false; ///< its receiver opens it, so the address is its sender's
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
    /// That each answer took until its last byte had arrived.
    [[nodiscard]] std::vector<double> answer_seconds() const;
    [[nodiscard]] const Fd& sending_socket() const { return sending_; }
    [[nodiscard]] const Fd& receiving_socket() const { return receiving_; }

private:
    bool send_answer(const Answers& answers, const std::stop_token& stop);

    Fd sending_;
    Fd receiving_;
    std::atomic<std::uint64_t> received_ = 0;
    mutable std::mutex mutex_; ///< for the next
    std::vector<double> answer_seconds_;
    std::jthread sender_;
    std::jthread receiver_;
};

} // namespace pricemark
