#pragma once

#include <bpf/libbpf.h>

#include <cerrno>
#include <memory>
#include <string>

namespace pricemark {

inline constexpr const char* bpf_rights_advice = "Run it as root, or with CAP_BPF, CAP_NET_ADMIN and CAP_PERFMON";

/// What libbpf has said on this thread since the last call. It holds the kernel's reasons for refusals.
std::string take_libbpf_messages();

/// Throws the Error for a BPF file that could not be loaded, unless `error` is 0.
void check_loaded(const char* role, int error);

/// Loads one compiled BPF file through the skeleton that cmake/Bpf.cmake generates for it. `prepare` may size or share
/// its maps before they are created.
template <typename Skeleton, typename Prepare>
std::shared_ptr<Skeleton> load_skeleton(const char* role, Prepare prepare)
{
    take_libbpf_messages();
    Skeleton* opened = Skeleton::open();
    check_loaded(role, opened != nullptr ? 0 : errno);
    std::shared_ptr<Skeleton> skeleton(opened, Skeleton::destroy);
    prepare(*skeleton);
    check_loaded(role, -Skeleton::load(opened));
    return skeleton;
}

template <typename Skeleton>
std::shared_ptr<Skeleton> load_skeleton(const char* role)
{
    return load_skeleton<Skeleton>(role, [](Skeleton&) {});
}

} // namespace pricemark
