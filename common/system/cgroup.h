#pragma once

#include <string>

#include "common/system/fd.h"

namespace pricemark {

/// Where the cgroup v2 hierarchy is mounted. Throws if it is not.
std::string cgroup_root();

/// Attaches a sockops program, beside any others, to the sockets of a cgroup and those below it, for as long as the
/// descriptor lives. An empty path means the root.
Fd attach_sockops(int program, const std::string& cgroup);

} // namespace pricemark
