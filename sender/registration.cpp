#include "sender/registration.h"

#include <bpf/bpf.h>

#include "common/system/claim.h"
#include "common/system/sysctl.h"
#include "common/text/error.h"

namespace pricemark {
namespace {

// From Linux 6.4, and so not in Debian 12's headers.
constexpr unsigned map_needs_link = 1U << 13; // BPF_F_LINK
constexpr unsigned attach_struct_ops = 44;

/// With a link, the kernel withdraws the congestion control even if this process is killed.
bool has_links()
{
    return kernel_version() >= std::pair(6, 4);
}

/// Older ones register a map that needs a link, and leave the link to us.
bool libbpf_makes_link()
{
    return std::pair(libbpf_major_version(), libbpf_minor_version()) >= std::pair(1U, 2U);
}

/// Without a link, what a killed sender left must be found. That takes CAP_SYS_ADMIN.
void remove_leftovers(const bpf_map* own)
{
    const auto info_of = [](int map) {
        bpf_map_info info{};
        std::uint32_t size = sizeof info;
        bpf_obj_get_info_by_fd(map, &info, &size);
        return info;
    };
    const std::uint32_t own_id = info_of(bpf_map__fd(own)).id;
    for (std::uint32_t id = 0; bpf_map_get_next_id(id, &id) == 0;) {
        const Fd map(bpf_map_get_fd_by_id(id));
        const bpf_map_info info = info_of(map.get());
        if (const std::uint32_t only = 0;
            info.type == BPF_MAP_TYPE_STRUCT_OPS && info.name == std::string_view(bpf_map__name(own)) && id != own_id)
            bpf_map_delete_elem(map.get(), &only);
    }
}

} // namespace

void Registration::prepare(bpf_map* operations)
{
    if (has_links())
        bpf_map__set_map_flags(operations, map_needs_link);
}

Registration::Registration(const bpf_map* operations)
    : claim_(claim("sender", 0, "this host")), entry_(nullptr, bpf_link__destroy)
{
    if (!has_links())
        remove_leftovers(operations);
    entry_.reset(bpf_map__attach_struct_ops(operations));
    const bool needs_link = has_links() && !libbpf_makes_link();
    if (entry_ && needs_link)
        link_ = Fd(bpf_link_create(bpf_map__fd(operations), 0, bpf_attach_type(attach_struct_ops), nullptr));
    if (entry_ && (link_ || !needs_link))
        return;
    if (errno == EEXIST)
        throw Error(
            "the congestion control \"pricemark\" is already there. One sender serves the whole machine, so stop "
            "the other; if it was killed, start this one once as root");
    throw Error("cannot register the congestion control: {}", describe_errno());
}

} // namespace pricemark
