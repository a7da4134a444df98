#include "common/system/cgroup.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/statfs.h>

#include "common/text/error.h"

namespace pricemark {
namespace {

bool is_cgroup2(const std::string& path)
{
    struct statfs system = {};
    return statfs(path.c_str(), &system) == 0 && system.f_type == CGROUP2_SUPER_MAGIC;
}

} // namespace

std::string cgroup_root()
{
    for (const char* path : {"/sys/fs/cgroup", "/sys/fs/cgroup/unified"})
        if (is_cgroup2(path))
            return path;
    throw Error("cgroup v2 is not mounted at /sys/fs/cgroup. Mount it, and name a folder in it with --cgroup");
}

Fd attach_sockops(int program, const std::string& cgroup)
{
    const std::string path = cgroup.empty() ? cgroup_root() : cgroup;
    const Fd folder(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!folder || !is_cgroup2(path))
        throw Error("{} is not a cgroup v2 folder. Give --cgroup one below the cgroup2 mount", path);
    Fd link(bpf_link_create(program, folder.get(), BPF_CGROUP_SOCK_OPS, nullptr));
    if (!link)
        throw Error(
            "cannot attach to the cgroup {}: {}. If a program there allows no others, choose another with --cgroup",
            path, describe_errno());
    return link;
}

} // namespace pricemark
