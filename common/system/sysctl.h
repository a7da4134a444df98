#pragma once

#include <string>
#include <utility>

namespace pricemark {

/// The major and minor number.
std::pair<int, int> kernel_version();
/// Whether it is built with PREEMPT_RT.
bool is_real_time_kernel();
/// `name` is as below /proc/sys/net. Returns -1 if there is no such number.
int read_sysctl(const std::string& name);
/// Whether connections ask for ECN with net.ipv4.tcp_ecn at this value.
bool asks_for_ecn(int mode);
bool tcp_asks_for_ecn();

} // namespace pricemark
