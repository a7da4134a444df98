#pragma once

#include "common/config/options.h"
#include "common/protocol/reflection.h"
#include "common/text/address.h"

namespace pricemark {

/// The options that ping, trace and bandwidth share.
struct TargetSettings {
    std::string host;
    bool ipv4 = false;
    bool ipv6 = false;
    bool json = false;
    std::uint16_t port = default_probe_port;
    unsigned dscp = 0;
    Seconds timeout = 1s;

    void declare(Options& options);
    [[nodiscard]] Endpoint resolve() const;
};

/// Declares -i, which as for ping takes a bare number as seconds.
void declare_interval(Options& options, std::string help, Seconds& target, Seconds least, Seconds most = 1h);

} // namespace pricemark
