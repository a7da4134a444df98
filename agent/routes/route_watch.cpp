#include "agent/routes/route_watch.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>
#include <poll.h>

#include <algorithm>
#include <mutex>

#include "common/daemon/log.h"
#include "common/system/hook_program.h"
#include "common/system/process.h"

namespace pricemark {
namespace {

/// Some changes make no event, such as an IPv6 router that stops answering.
constexpr int longest_epoch_ms = 100;

constexpr unsigned groups = RTMGRP_LINK | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE | RTMGRP_IPV4_RULE |
                            1U << (RTNLGRP_IPV6_RULE - 1) | 1U << (RTNLGRP_NEXTHOP - 1);

} // namespace

/// Events only ever take links out of takes_all_, and add to the facts. A survey of all rules and routes undoes that.
class RouteWatch::Watcher {
public:
    explicit Watcher(pm_routing& routing) : routing_(&routing) { survey(); }

    [[nodiscard]] RouteFacts facts() const
    {
        const std::scoped_lock lock(mutex_);
        return facts_;
    }

    void run(const std::stop_token& stop)
    {
        while (!stop.stop_requested()) {
            if (may_gain_ && now() >= next_survey_)
                survey();
            if (!events_.read_events([&](const nlmsghdr& message) { hear(message); }))
                forget();
            start_epoch();
            pollfd waiting = {events_.fd(), POLLIN, 0};
            poll(&waiting, 1, longest_epoch_ms);
        }
        forget();
        start_epoch();
    }

private:
    void forget()
    {
        takes_all_.fill(0);
        may_gain_ = true;
    }

    void start_epoch()
    {
        for (std::size_t i = 0; i < takes_all_.size(); i++)
            publish(routing_->takes_all[i], takes_all_[i]);
        publish(routing_->epoch, routing_->epoch + 1);
    }

    /// It takes at most a hundredth of a core. No event is heard meanwhile, so each flow has its own lookup.
    void survey()
    {
        const Seconds cpu_time = thread_cpu_time();
        forget();
        start_epoch();
        events_.discard_events();
        takes_all_.fill(~0ULL);
        may_gain_ = false;
        try {
            next_hops_ = list_next_hops(netlink_);
            RouteFacts fresh;
            const bool is_whole = list_rules_and_routes(netlink_, [&](const nlmsghdr& message) {
                fresh.note(message, next_hops_);
                note(message); // a new fact must not wait for the end of a survey, which may take seconds or fail
            });
            const std::scoped_lock lock(mutex_);
            if (is_whole)
                facts_ = std::move(fresh);
            else
                forget();
        } catch (const Error& error) {
            forget();
            failure_.set(fmt::format("cannot read the routes, so XDP looks up each flow's: {}", error.what()));
        }
        next_survey_ = now() + 100 * (thread_cpu_time() - cpu_time);
    }

    void hear(const nlmsghdr& event)
    {
        may_gain_ = may_gain_ || !facts_.is_empty() ||
                    std::ranges::any_of(takes_all_, [](std::uint64_t word) { return ~word != 0; });
        if (event.nlmsg_type == RTM_NEWNEXTHOP)
            forget();
        else
            note(event);
    }

    void note(const nlmsghdr& message)
    {
        if (message.nlmsg_type != RTM_NEWROUTE && message.nlmsg_type != RTM_NEWRULE)
            return;
        {
            const std::scoped_lock lock(mutex_);
            facts_.note(message, next_hops_);
        }
        const Attributes attributes(message, sizeof(rtmsg));
        const bool is_rule = message.nlmsg_type == RTM_NEWRULE;
        // What a rule can have after FRA_PROTOCOL matches on ports and the like.
        if (header_of<rtmsg>(message).rtm_src_len != 0 || (is_rule && attributes.has_any_after(FRA_PROTOCOL)))
            takes_all_.fill(0);
        if (is_rule)
            return;
        Links links = links_of(attributes, next_hops_);
        if (links.size() <= 1 && attributes.bytes(RTA_MULTIPATH).empty())
            return;
        links.insert(0); // the lookup fails for some hops, such as those that wrap the packet
        for (const unsigned link : links)
            takes_all_[link / 64 % PM_ROUTING_WORDS] &= ~(1ULL << link % 64);
    }

    pm_routing* routing_;
    Netlink events_{groups};
    Netlink netlink_;
    NextHops next_hops_;
    std::array<std::uint64_t, PM_ROUTING_WORDS> takes_all_{};
    bool may_gain_ = true;
    Seconds next_survey_{};
    log::Condition failure_;
    mutable std::mutex mutex_; ///< guards the facts against the agent's thread; only this one writes them
    RouteFacts facts_;
};

RouteWatch::RouteWatch(pm_routing& routing)
    : watcher_(std::make_unique<Watcher>(routing)),
      thread_([this](const std::stop_token& stop) { watcher_->run(stop); })
{}

RouteWatch::~RouteWatch() = default;

RouteFacts RouteWatch::facts() const
{
    return watcher_->facts();
}

} // namespace pricemark
