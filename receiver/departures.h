#pragma once

#include "common/daemon/daemon_settings.h"
#include "receiver/receiver_program.h"

struct departures_bpf;

namespace pricemark {

/// The program that gives the receiver's connections what leaves.
class Departures {
public:
    Departures(const ReceiverProgram& receiver, bool watches_lines);

    /// Adds it to the receiver's own attachment. Where it has no place, it says so and returns that as it is.
    [[nodiscard]] std::unique_ptr<Attachment>
    attach_beside(std::unique_ptr<Attachment> arrivals, const Interface& interface, const DaemonSettings& daemon) const;
    /// Of any kind, so far.
    [[nodiscard]] double packets() const;

private:
    std::shared_ptr<departures_bpf> skeleton_;
};

} // namespace pricemark
