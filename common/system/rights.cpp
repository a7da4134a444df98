#include "common/system/rights.h"

#include <bpf/bpf.h>
#include <linux/capability.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <array>

#include "common/system/fd.h"
#include "common/text/error.h"

namespace pricemark {

std::vector<std::string> missing_capabilities()
{
    __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
    checked(syscall(SYS_capget, &header, sets.data()), "read this process's capabilities");
    const auto has = [&](int capability) {
        return (sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability)) != 0;
    };
    std::vector<std::string> missing;
    for (const auto& [capability, name] :
         {std::pair{CAP_BPF, "CAP_BPF"}, {CAP_NET_ADMIN, "CAP_NET_ADMIN"}, {CAP_PERFMON, "CAP_PERFMON"}})
        if (!has(capability) && (capability == CAP_NET_ADMIN || !has(CAP_SYS_ADMIN)))
            missing.emplace_back(name);
    return missing;
}

std::string why_bpf_is_barred()
{
    if (!missing_capabilities().empty())
        return "";
    const int map = bpf_map_create(BPF_MAP_TYPE_ARRAY, nullptr, 4, 4, 1, nullptr);
    const int error = map < 0 ? errno : 0;
    const Fd closed(std::max(map, -1));
    const std::string lead = "this process has the capabilities, but ";
    if (error == EACCES)
        return lead + "a security module such as SELinux refuses bpf(). Allow it; in the Helm chart, with "
                      "securityContext.seLinuxOptions.type=spc_t";
    if ((error == EPERM || error == ENOSYS) && prctl(PR_GET_SECCOMP) == SECCOMP_MODE_FILTER)
        return lead + "its seccomp profile probably refuses bpf(), as that of CRI-O up to 1.30 does. Allow it; in the "
                      "Helm chart, with securityContext.seccompProfile.type=Unconfined";
    if (error == EPERM)
        return lead + "the kernel refuses bpf(), as it does inside a user namespace. Run it in the host's";
    return "";
}

} // namespace pricemark
