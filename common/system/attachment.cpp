#include "common/system/attachment.h"

#include <bpf/bpf.h>
#include <linux/if_link.h>

#include "common/system/clsact.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

// From Linux 6.6, and so not in Debian 12's headers.
constexpr unsigned tcx_ingress = 46;
constexpr unsigned tcx_egress = 47;
constexpr unsigned tcx_first = 1U << 3; // BPF_F_BEFORE

/// A BPF link, which the kernel removes even if this process is killed.
class LinkAttachment : public Attachment {
public:
    explicit LinkAttachment(Fd link) : link_(std::move(link)) {}

    [[nodiscard]] bool alive() const override
    {
        bpf_link_info info{};
        std::uint32_t size = sizeof info;
        // A tcx link reports its interface at the same place as an XDP link.
        return bpf_obj_get_info_by_fd(link_.get(), &info, &size) == 0 && info.xdp.ifindex != 0;
    }

private:
    Fd link_;
};

Fd create_link(int program, const Interface& interface, unsigned type, unsigned flags)
{
    bpf_link_create_opts options{};
    options.sz = sizeof options;
    options.flags = flags;
    return Fd(bpf_link_create(program, interface.index, bpf_attach_type(type), &options));
}

/// Creating a link returns only a number. The same request over netlink brings the driver's own words.
std::string ask_why_xdp_fails(int program, const Interface& interface)
{
    take_libbpf_messages();
    if (bpf_xdp_attach(interface.index, program, XDP_FLAGS_DRV_MODE | XDP_FLAGS_UPDATE_IF_NOEXIST, nullptr) == 0) {
        bpf_xdp_attach_opts ours{};
        ours.sz = sizeof ours;
        ours.old_prog_fd = program;
        bpf_xdp_detach(interface.index, XDP_FLAGS_DRV_MODE | XDP_FLAGS_REPLACE, &ours);
    }
    const std::string said = take_libbpf_messages();
    constexpr std::string_view lead = "Kernel error message: ";
    const std::size_t start = said.find(lead);
    return start == std::string::npos ? "" : std::string(trim(said.substr(start + lead.size())));
}

} // namespace

std::unique_ptr<Attachment> attach_tc(EntryPoints entry_points, const Interface& interface, Direction direction,
                                      TcApi api, const Warn& warn, Tenant tenant)
{
    const int program = entry_points.for_link(interface);
    if (api != TcApi::clsact) {
        Fd link = create_link(program, interface, direction == Direction::egress ? tcx_egress : tcx_ingress, tcx_first);
        if (link)
            return std::make_unique<LinkAttachment>(std::move(link));
        if (errno != EINVAL || api == TcApi::tcx)
            throw Error("cannot attach to {} through tcx: {}. Try --tc-api clsact", interface.name, describe_errno());
    }
    return attach_clsact(program, interface, direction, warn, tenant);
}

std::unique_ptr<Attachment> attach_xdp(EntryPoints entry_points, const Interface& interface)
{
    if (!interface.has_ethernet_header())
        throw Error("cannot attach XDP to {}: it has no Ethernet header. Use --hook tc", interface.name);
    const int program = entry_points.on_ethernet;
    Fd link = create_link(program, interface, BPF_XDP, XDP_FLAGS_DRV_MODE);
    if (link)
        return std::make_unique<LinkAttachment>(std::move(link));

    const int error = errno;
    if (error == EBUSY || error == EEXIST)
        throw Error(
            "cannot attach XDP to {}: it already has an XDP program, and pricemark replaces none. Use --hook tc",
            interface.name);
    const std::string reason = ask_why_xdp_fails(program, interface);
    throw Error("cannot attach XDP to {} (MTU {}): {}. Use --hook tc{}", interface.name, interface.mtu,
                reason.empty() ? describe_errno(error) : reason,
                reason.find("MTU") != std::string::npos ? ", or lower the MTU" : "");
}

} // namespace pricemark
