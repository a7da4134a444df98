#include "lab/net/cgroup.h"

#include <sys/stat.h>

#include <fstream>

#include "common/daemon/log.h"
#include "common/system/cgroup.h"
#include "common/text/error.h"

namespace pricemark {
namespace {

std::string current_cgroup()
{
    std::ifstream memberships("/proc/self/cgroup");
    for (std::string line; std::getline(memberships, line);)
        if (line.starts_with("0::"))
            return cgroup_root() + line.substr(3);
    return cgroup_root();
}

bool enter(const std::string& cgroup)
{
    return bool(std::ofstream(cgroup + "/cgroup.procs") << getpid() << std::flush);
}

} // namespace

OwnCgroup::OwnCgroup() : parent_(current_cgroup()), path_(fmt::format("{}/pricemark-{}", parent_, getpid()))
{
    if (mkdir(path_.c_str(), 0755) == 0 && enter(path_))
        return;
    const std::string reason = describe_errno();
    rmdir(path_.c_str());
    throw Error("cannot make the cgroup {}: {}. This needs root; run it with sudo", path_, reason);
}

OwnCgroup::~OwnCgroup()
{
    if (!enter(parent_) || rmdir(path_.c_str()) != 0)
        log::warn("cannot remove the cgroup {}: {}", path_, describe_errno());
}

} // namespace pricemark
