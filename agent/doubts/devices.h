#pragma once

#include <filesystem>
#include <set>

#include "agent/doubts/blind_spots.h"
#include "common/system/interface.h"

namespace pricemark {

DeviceCounts read_device_counts(Netlink& netlink, const Interface& link);

/// What the link's driver holds, if it counts that (BQL); else 0. `folder` has the namespace's devices.
double bytes_in_driver(const Interface& link, const std::filesystem::path& folder = "/sys/class/net");

/// Of these ifbs, those to which the link's filters send packets as they leave.
std::set<int> find_detours(Netlink& netlink, const Interface& link, const std::set<int>& ifbs);

} // namespace pricemark
