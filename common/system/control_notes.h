// The control messages of sendmsg() and recvmsg().
#pragma once

#include <sys/socket.h>

#include <array>
#include <cstring>

#include "common/text/units.h"

namespace pricemark {

using ControlNotes = std::array<char, 256>;

template <typename Value>
Value value_of(const cmsghdr* note)
{
    Value value{};
    std::memcpy(&value, CMSG_DATA(note), sizeof value);
    return value;
}

template <typename Value>
void add_note(msghdr& header, int level, int type, const Value& value)
{
    auto* note = reinterpret_cast<cmsghdr*>(static_cast<char*>(header.msg_control) + header.msg_controllen);
    note->cmsg_len = CMSG_LEN(sizeof value);
    note->cmsg_level = level;
    note->cmsg_type = type;
    std::memcpy(CMSG_DATA(note), &value, sizeof value);
    header.msg_controllen += CMSG_SPACE(sizeof value);
}

/// On the monotonic clock. The kernel stamps by the wall clock, which may have been set since.
inline Seconds time_of_stamp(const timespec& stamp)
{
    const auto passed = std::chrono::system_clock::now().time_since_epoch() - std::chrono::seconds(stamp.tv_sec) -
                        std::chrono::nanoseconds(stamp.tv_nsec);
    return now() - (passed >= 0s && passed < 10s ? passed : 0s);
}

} // namespace pricemark
