#pragma once

#include "common/system/inside_hosts.h"
#include "receiver/measures/meter.h"
#include "receiver/receiver_program.h"

namespace pricemark {

/// The user-space side of bpf/receiver/connection_table.h: hands its notes to a Meter, and keeps them to their rate.
class NoteRing : NonCopyable {
public:
    static constexpr double most_a_second = 15'000;
    static constexpr Seconds period = 50ms;

    /// The program must outlive this.
    NoteRing(const ReceiverProgram& program, std::size_t most_paths);

    /// Returns the time until the next call: a period, or two while little comes.
    Seconds collect(Seconds time);

private:
    pm_flow_key reveal(const pm_flow_key& key);

    pm_receiver_memory& memory_;
    InsideHosts inside_;
    std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring_;
    Seconds collected_at_ = now();
    std::size_t taken_ = 0; ///< these two in this collection
    std::size_t drawn_ = 0;

public:
    Meter meter;
    std::function<void(const pm_passing&)> on_draw; ///< needed if the program draws
};

} // namespace pricemark
