#pragma once

#include <deque>

#include "receiver/estimation_settings.h"

namespace pricemark {

/// Whether the devices were nearly idle, so that their own traffic cannot have held a queue.
struct Idleness {
    bool lately = false;
    bool before_path = false; ///< just before it began
};

/// The packets that the receiver's devices have brought in the last half minute.
class DeviceLoad {
public:
    static constexpr Seconds period = 100ms;

    [[nodiscard]] bool is_due(Seconds time) const;
    /// `packets` are all so far. Notes that are not due are ignored.
    void note(double packets, Seconds time);
    [[nodiscard]] bool is_idle() const;
    /// `clock` is as of the last note, or nearly.
    [[nodiscard]] Idleness around(const pm_path& path, Clock clock) const;

private:
    struct Note {
        Seconds time;
        double packets;
    };

    /// Packets a second, in a span that ended this long before the last note.
    [[nodiscard]] std::optional<double> rate(Seconds length, Seconds ago) const;
    [[nodiscard]] bool is_idle(std::optional<double> rate) const;

    std::deque<Note> notes_; ///< oldest first
    double peak_ = 0;        ///< rate, of any second
};

} // namespace pricemark
