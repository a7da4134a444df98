#include "common/system/sysctl.h"

#include <fstream>
#include <iomanip>

namespace pricemark {

std::pair<int, int> kernel_version()
{
    std::pair<int, int> version;
    char dot = 0;
    std::ifstream("/proc/sys/kernel/osrelease") >> version.first >> dot >> version.second;
    return version;
}

bool is_real_time_kernel()
{
    std::string version;
    std::getline(std::ifstream("/proc/sys/kernel/version"), version);
    return version.find("PREEMPT_RT") != std::string::npos;
}

int read_sysctl(const std::string& name)
{
    int value = -1;
    std::ifstream("/proc/sys/net/" + name) >> std::setbase(0) >> value;
    return value;
}

bool asks_for_ecn(int mode)
{
    return mode == 1 || mode == 3 || mode == 4; // the last two came with AccECN
}

bool tcp_asks_for_ecn()
{
    return asks_for_ecn(read_sysctl("ipv4/tcp_ecn"));
}

} // namespace pricemark
