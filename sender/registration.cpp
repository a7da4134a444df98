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

constexpr const char* map_name = "pricemark";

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
void remove_leftovers(int own_map)
{
    const auto info_of = [](int map) {
        bpf_map_info info{};
        std::uint32_t size = sizeof info;
        bpf_obj_get_info_by_fd(map, &info, &size);
        return info;
    };
    const std::uint32_t own_id = info_of(own_map).id;
    for (std::uint32_t id = 0; bpf_map_get_next_id(id, &id) == 0;) {
        const Fd map(bpf_map_get_fd_by_id(id));
        const bpf_map_info info = info_of(map.get());
        if (const std::uint32_t only = 0;
            info.type == BPF_MAP_TYPE_STRUCT_OPS && info.name == std::string_view(map_name) && id != own_id)
            bpf_map_delete_elem(map.get(), &only);
    }
}

} // namespace

void Registration::prepare(bpf_object* object)
{
    if (has_links())
        bpf_map__set_map_flags(bpf_object__find_map_by_name(object, map_name), map_needs_link);
}

Registration::Registration(const BpfObject& object)
    : claim_(claim("sender", 0, "this host")), entry_(nullptr, bpf_link__destroy)
{
    if (!has_links())
        remove_leftovers(object.map_fd(map_name));
    entry_.reset(bpf_map__attach_struct_ops(object.map(map_name)));
    const bool needs_link = has_links() && !libbpf_makes_link();
    if (entry_ && needs_link)
        link_ = Fd(bpf_link_create(object.map_fd(map_name), 0, bpf_attach_type(attach_struct_ops), nullptr));
    if (entry_ && (link_ || !needs_link))
        return;
    if (errno == EEXIST)
        throw Error(
            "the congestion control \"pricemark\" is already there. One sender serves the whole machine, so stop "
            "the other; if it was killed, start this one once as root");
    throw Error("cannot register the congestion control: {}", describe_errno());
}

} // namespace pricemark
