#include "common/system/clsact.h"

#include <bpf/bpf.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

constexpr std::uint32_t last_priority = 0xffff;

std::uint32_t handle_of(Tenant tenant, bool is_last)
{
    return 0x70726963U /* "pric" */ + (is_last ? 1 : 0) + (tenant == Tenant::guest ? 2 : 0);
}

/// The priority of a filter that a killed pricemark left, or else the first free one.
std::uint32_t choose_priority(const std::vector<Filter>& filters, Tenant tenant)
{
    const auto is_ours = [&](const Filter& filter) {
        return filter.is_bpf && filter.handle == handle_of(tenant, false);
    };
    if (const auto left = std::ranges::find_if(filters, is_ours); left != filters.end())
        return left->priority;
    std::uint32_t priority = tenant == Tenant::guest ? 2 : 1;
    while (std::ranges::find(filters, priority, &Filter::priority) != filters.end())
        priority++;
    return priority;
}

/// The older "ingress" qdisc sits in clsact's place, and would take an egress filter as one for ingress.
bool has_ingress_qdisc(Netlink& netlink, int ifindex)
{
    bool found = false;
    netlink.dump(RTM_GETQDISC, tcmsg{}, [&](const nlmsghdr& message) {
        found = found || (header_of<tcmsg>(message).tcm_ifindex == ifindex &&
                          Attributes(message, sizeof(tcmsg)).text(TCA_KIND) == "ingress");
    });
    return found;
}

void check_room(Netlink& netlink, const Interface& interface, Direction direction)
{
    if (direction == Direction::egress && has_ingress_qdisc(netlink, interface.index))
        throw Error("cannot attach to {}: its ingress qdisc leaves no room for clsact, and pricemark removes none. "
                    "Move its filters to a clsact qdisc, or use --hook xdp",
                    interface.name);
}

/// The clsact qdisc, removed at the end only if we made it and no one has put a filter on it since.
class Qdisc : NonCopyable {
public:
    Qdisc(const Interface& interface, Warn warn) : warn_(std::move(warn))
    {
        std::memset(&hook_, 0, sizeof hook_);
        hook_.sz = sizeof hook_;
        hook_.ifindex = interface.index;
        hook_.attach_point = bpf_tc_attach_point(BPF_TC_INGRESS | BPF_TC_EGRESS);
        const int error = -bpf_tc_hook_create(&hook_);
        if (error != 0 && error != EEXIST)
            throw Error("cannot add a clsact qdisc to {}: {}. It needs CAP_NET_ADMIN and the sch_ingress module",
                        interface.name, describe_errno(error));
        made_ = error == 0;
        if (made_)
            warn_(interface.name + " " + clsact_drawback + ". " + clsact_remedy);
    }

    ~Qdisc()
    {
        try {
            if (!made_)
                return;
            Netlink netlink;
            if (list_filters(netlink, hook_.ifindex, Direction::ingress).empty() &&
                list_filters(netlink, hook_.ifindex, Direction::egress).empty())
                bpf_tc_hook_destroy(&hook_);
        } catch (const Error& error) {
            warn_(std::string("left an empty clsact qdisc behind: ") + error.what());
        }
    }

    [[nodiscard]] bpf_tc_hook hook(Direction direction) const
    {
        bpf_tc_hook side = hook_;
        side.attach_point = direction == Direction::egress ? BPF_TC_EGRESS : BPF_TC_INGRESS;
        return side;
    }

    /// For when the qdisc that is there now may be someone else's.
    void disown() { made_ = false; }

private:
    Warn warn_;
    bpf_tc_hook hook_;
    bool made_ = false;
};

class FilterAttachment final : public Attachment {
public:
    FilterAttachment(int program, const Interface& interface, Direction direction, std::uint32_t priority,
                     const Warn& warn, Tenant tenant)
        : qdisc_(interface, warn), hook_(qdisc_.hook(direction)), priority_(priority),
          handle_(handle_of(tenant, priority == last_priority))
    {
        bpf_tc_opts filter = ours();
        filter.prog_fd = program;
        filter.flags = BPF_TC_F_REPLACE;
        if (const int error = -bpf_tc_attach(&hook_, &filter))
            throw Error("cannot add a filter to {}: {}. It needs the cls_bpf module. {}", interface.name,
                        describe_errno(error), trim(take_libbpf_messages()));
        program_id_ = filter.prog_id;
    }

    ~FilterAttachment() override
    {
        const bpf_tc_opts filter = ours();
        if (!alive() || bpf_tc_detach(&hook_, &filter) != 0)
            qdisc_.disown();
    }

    [[nodiscard]] bool alive() const override
    {
        bpf_tc_opts filter = ours();
        return bpf_tc_query(&hook_, &filter) == 0 && filter.prog_id == program_id_;
    }

private:
    [[nodiscard]] bpf_tc_opts ours() const
    {
        bpf_tc_opts filter;
        std::memset(&filter, 0, sizeof filter); // libbpf insists on zeros in the padding too
        filter.sz = sizeof filter;
        filter.handle = handle_;
        filter.priority = priority_;
        return filter;
    }

    Qdisc qdisc_;
    bpf_tc_hook hook_;
    std::uint32_t priority_;
    std::uint32_t handle_;
    std::uint32_t program_id_ = 0;
};

} // namespace

// The kernel also lists each priority by itself, with no handle.
std::vector<Filter> others_among(const std::vector<Filter>& filters)
{
    std::vector<Filter> others;
    std::ranges::copy_if(filters, std::back_inserter(others), [](const Filter& each) {
        return !each.is_bpf || (each.handle != 0 && (each.handle < handle_of(Tenant::daemon, false) ||
                                                     each.handle > handle_of(Tenant::guest, true)));
    });
    return others;
}

std::unique_ptr<Attachment> attach_clsact(int program, const Interface& interface, Direction direction,
                                          const Warn& warn, Tenant tenant)
{
    Netlink netlink;
    check_room(netlink, interface, direction);
    const std::uint32_t priority = choose_priority(list_filters(netlink, interface.index, direction), tenant);
    if (priority > 1)
        warn(fmt::format(
            "{}: filters of priority below {} run before pricemark, and can hide packets from it. Give them "
            "higher numbers if they do",
            interface.name, priority));
    return std::make_unique<FilterAttachment>(program, interface, direction, priority, warn, tenant);
}

std::unique_ptr<Attachment> attach_after_filters(int program, const Interface& interface, Direction direction,
                                                 const Warn& warn, Tenant tenant)
{
    Netlink netlink;
    check_room(netlink, interface, direction);
    return std::make_unique<FilterAttachment>(program, interface, direction, last_priority, warn, tenant);
}

} // namespace pricemark
