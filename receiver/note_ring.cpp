#include "receiver/note_ring.h"

#include <algorithm>

namespace pricemark {

NoteRing::NoteRing(const ReceiverProgram& program, std::size_t most_paths)
    : memory_(program.memory), ring_(nullptr, ring_buffer__free),
      meter(most_paths, std::bind_front(&NoteRing::reveal, this))
{
    const auto take = [](void* self, void* data, std::size_t size) {
        NoteRing& notes = *static_cast<NoteRing*>(self);
        static_assert(sizeof(pm_passing) != sizeof(pm_note));
        if (size == sizeof(pm_passing)) {
            notes.on_draw(*static_cast<const pm_passing*>(data));
            return ++notes.drawn_ < PM_NOTES_BYTES / sizeof(pm_passing) ? 0 : -ENOSPC;
        }
        notes.meter.take(*static_cast<const pm_note*>(data));
        // A flood could keep the ring from ever being empty.
        return ++notes.taken_ < PM_NOTES_BYTES / sizeof(pm_note) ? 0 : -ENOSPC;
    };
    ring_.reset(ring_buffer__new(bpf_map__fd(program.notes), take, this, nullptr));
    if (!ring_)
        throw Error("cannot map the receiver's ring of round trips: {}", describe_errno());
    memory_.seed = unguessable();
    memory_.spacing = PM_LEAST_SPACING;
}

pm_flow_key NoteRing::reveal(const pm_flow_key& key)
{
    Origin packet = {key.hosts.src, key.hosts.dst, key.id};
    inside_.reveal(packet, false, now());
    return {{packet.src, packet.dst}, packet.id};
}

Seconds NoteRing::collect(Seconds time)
{
    taken_ = drawn_ = 0;
    ring_buffer__consume(ring_.get());
    const Seconds passed = std::max(time - std::exchange(collected_at_, time), period);
    // The notes that a connection begins and ends with come at any spacing, so it has a limit.
    const double excess = std::clamp(double(taken_) / passed.count() / most_a_second, 0.8, 1.25);
    memory_.spacing = std::uint32_t(std::clamp<double>(memory_.spacing * excess, PM_LEAST_SPACING, PM_SECOND));
    return taken_ > 0 ? period : 2 * period;
}

} // namespace pricemark
