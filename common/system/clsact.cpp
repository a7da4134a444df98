#include "common/system/clsact.h"

#include <bpf/bpf.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <atomic>
#include <mutex>

#include "common/system/socket.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

constexpr std::uint32_t last_priority = 0xffff;

constexpr std::uint32_t first_handle = 0x70726963; // "pric"
constexpr std::uint32_t handles = 8;

std::uint32_t handle_of(Tenant tenant, bool is_last, FilterJob job)
{
    return first_handle + (is_last ? 1 : 0) + (tenant == Tenant::guest ? 2 : 0) +
           (job == FilterJob::departures ? 4 : 0);
}

std::string kind_of_qdisc(Netlink& netlink, int ifindex, std::uint32_t parent)
{
    tcmsg request{};
    request.tcm_ifindex = ifindex;
    request.tcm_parent = parent;
    std::string kind;
    netlink.get(RTM_GETQDISC, request,
                [&](const nlmsghdr& message) { kind = Attributes(message, sizeof request).text(TCA_KIND); });
    return kind;
}

void check_room(Netlink& netlink, const Interface& interface, Direction direction)
{
    if (direction == Direction::egress && filter_qdisc_of(netlink, interface.index) == FilterQdisc::ingress)
        throw Error("cannot attach to {}: its ingress qdisc leaves no room for clsact, and pricemark removes none. "
                    "Move its filters to a clsact qdisc, or use --hook xdp",
                    interface.name);
}

/// The clsact qdisc, removed after the last of this process's filters only if we made it and no one else has one on it.
class Qdisc : NonCopyable {
public:
    Qdisc(int ifindex, Warn warn) : warn_(std::move(warn))
    {
        std::memset(&hook_, 0, sizeof hook_);
        hook_.sz = sizeof hook_;
        hook_.ifindex = ifindex;
        hook_.attach_point = bpf_tc_attach_point(BPF_TC_INGRESS | BPF_TC_EGRESS);
    }

    static std::shared_ptr<Qdisc> of(const Interface& interface, const Warn& warn)
    {
        static std::mutex mutex;
        static std::map<std::pair<std::uint64_t, int>, std::weak_ptr<Qdisc>> all;
        const std::scoped_lock lock(mutex);
        std::erase_if(all, [](const auto& each) { return each.second.expired(); });
        std::weak_ptr<Qdisc>& known = all[{namespace_cookie(), interface.index}];
        std::shared_ptr<Qdisc> qdisc = known.lock();
        if (!qdisc)
            known = qdisc = std::make_shared<Qdisc>(interface.index, warn);
        const int error = -bpf_tc_hook_create(&qdisc->hook_);
        if (error != 0 && error != EEXIST)
            throw Error("cannot add a clsact qdisc to {}: {}. It needs CAP_NET_ADMIN and the sch_ingress module",
                        interface.name, describe_errno(error));
        if (error == 0) {
            qdisc->made_ = true;
            warn(interface.name + " " + clsact_drawback + ". " + clsact_remedy);
        }
        return qdisc;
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
    std::atomic<bool> made_ = false;
};

class FilterAttachment final : public Attachment {
public:
    FilterAttachment(int program, const Interface& interface, Direction direction, std::uint32_t priority,
                     std::uint32_t handle, const Warn& warn)
        : qdisc_(Qdisc::of(interface, warn)), direction_(direction), hook_(qdisc_->hook(direction)),
          priority_(priority), handle_(handle)
    {
        Netlink netlink;
        for (const Filter& left : list_filters(netlink, interface.index, direction))
            if (const bpf_tc_opts old = options_for(left.priority); left.is_bpf && left.handle == handle)
                bpf_tc_detach(&hook_, &old);
        bpf_tc_opts filter = options_for(priority_);
        filter.prog_fd = program;
        if (const int error = -bpf_tc_attach(&hook_, &filter))
            throw Error("cannot add a filter to {}: {}. It needs the cls_bpf module. {}", interface.name,
                        describe_errno(error), trim(take_libbpf_messages()));
        program_id_ = filter.prog_id;
    }

    ~FilterAttachment() override
    {
        const bpf_tc_opts filter = options_for(priority_);
        if (!is_there() || bpf_tc_detach(&hook_, &filter) != 0)
            qdisc_->disown();
    }

    [[nodiscard]] bool alive() const override { return is_there() && (priority_ == last_priority || is_ahead()); }

private:
    [[nodiscard]] bool is_there() const
    {
        bpf_tc_opts filter = options_for(priority_);
        return bpf_tc_query(&hook_, &filter) == 0 && filter.prog_id == program_id_;
    }

    /// Of the BPF filters of one priority, the newest runs first.
    [[nodiscard]] bool is_ahead() const
    {
        try {
            Netlink netlink;
            std::vector<Filter> filters = list_filters(netlink, hook_.ifindex, direction_, priority_);
            filters.erase(std::ranges::find(filters, handle_, &Filter::handle), filters.end());
            return others_among(filters).empty();
        } catch (const Error&) {
            return true; // until the next look
        }
    }

    [[nodiscard]] bpf_tc_opts options_for(std::uint32_t priority) const
    {
        bpf_tc_opts filter;
        std::memset(&filter, 0, sizeof filter); // libbpf insists on zeros in the padding too
        filter.sz = sizeof filter;
        filter.handle = handle_;
        filter.priority = priority;
        return filter;
    }

    std::shared_ptr<Qdisc> qdisc_;
    Direction direction_;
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
        return !each.is_bpf || (each.handle != 0 && each.handle - first_handle >= handles);
    });
    return others;
}

FilterQdisc filter_qdisc_of(Netlink& netlink, int ifindex)
{
    const std::string kind = kind_of_qdisc(netlink, ifindex, TC_H_CLSACT);
    return kind == "clsact" ? FilterQdisc::clsact : kind == "ingress" ? FilterQdisc::ingress : FilterQdisc::none;
}

bool has_queue(Netlink& netlink, int ifindex)
{
    const std::string kind = kind_of_qdisc(netlink, ifindex, TC_H_ROOT);
    return !kind.empty() && kind != "noqueue" && kind != "noop";
}

// Filters can share a priority only if they are of one kind and one protocol.
std::uint32_t first_open_priority(const std::vector<Filter>& filters)
{
    std::uint32_t priority = 1;
    while (std::ranges::any_of(filters, [&](const Filter& each) {
        return each.priority == priority && !(each.is_bpf && each.takes_any_protocol);
    }))
        priority++;
    return priority;
}

std::unique_ptr<Attachment> attach_clsact(int program, const Interface& interface, Direction direction,
                                          const Warn& warn, Tenant tenant, FilterJob job)
{
    Netlink netlink;
    check_room(netlink, interface, direction);
    const std::uint32_t priority = first_open_priority(list_filters(netlink, interface.index, direction));
    if (priority > 1)
        warn(fmt::format("{} {}. {}", interface.name, hidden_by_filters, hidden_remedy));
    return std::make_unique<FilterAttachment>(program, interface, direction, priority, handle_of(tenant, false, job),
                                              warn);
}

std::unique_ptr<Attachment> attach_after_filters(int program, const Interface& interface, Direction direction,
                                                 const Warn& warn, Tenant tenant)
{
    Netlink netlink;
    check_room(netlink, interface, direction);
    return std::make_unique<FilterAttachment>(program, interface, direction, last_priority,
                                              handle_of(tenant, true, FilterJob::usual), warn);
}

} // namespace pricemark
