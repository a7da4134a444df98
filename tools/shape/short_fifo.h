#pragma once

#include <algorithm>

#include "common/text/units.h"

namespace pricemark {

/// The limit of a FIFO behind the shaper, in bytes. TCP needs about half a round trip's worth to keep a line full.
inline double short_fifo(BitRate rate, Seconds round_trip, double frame_bytes)
{
    constexpr double least_frames = 12; // for a first window, which may come as one large (GSO) packet
    const Seconds length = std::clamp<Seconds>(0.7 * round_trip, 20ms, 100ms);
    return std::max(std::min(rate.bytes_in(length), 32e6), least_frames * frame_bytes);
}

} // namespace pricemark
