#pragma once

#include <functional>
#include <optional>
#include <thread>

#include "common/text/address.h"
#include "lab/net/host.h"

namespace pricemark {

/// Holds each IPv4 packet that a router gets by one interface, for a time that may change and differ by host. Large
/// (GSO) packets pass whole, so it keeps up with far more than ReturnDelay does without netem.
class DelayLine {
public:
    /// For a packet's destination; nothing loses it. It is called on another thread.
    using Delay = std::function<std::optional<Seconds>(const pm_address&)>;

    DelayLine(const Host& router, const std::string& interface, Delay delay);

private:
    void carry(const std::stop_token& stop) const;

    Delay delay_;
    Fd tun_;
    std::jthread thread_;
};

} // namespace pricemark
