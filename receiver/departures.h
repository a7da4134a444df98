#pragma once

#include "common/daemon/daemon_settings.h"
#include "receiver/receiver_program.h"

struct departures_bpf;

namespace pricemark {

/// The program that notes when SYNs leave, so that the connections that this side opens have a round trip too.
class Departures {
public:
    explicit Departures(const ReceiverProgram& receiver);

    /// Adds it to the receiver's own attachment. Where it has no place, it says so and returns that as it is.
    [[nodiscard]] std::unique_ptr<Attachment>
    attach_beside(std::unique_ptr<Attachment> arrivals, const Interface& interface, const DaemonSettings& daemon) const;

private:
    std::shared_ptr<departures_bpf> skeleton_;
};

} // namespace pricemark
