#include "tools/shape/rate_knob.h"

#include <linux/rtnetlink.h>

#include <algorithm>

namespace pricemark {
namespace {

void address(nlmsghdr& request, int ifindex, std::uint32_t handle, std::uint32_t parent, const char* kind)
{
    *static_cast<tcmsg*>(mnl_nlmsg_put_extra_header(&request, sizeof(tcmsg))) = {0, 0, 0, ifindex, handle, parent, 0};
    mnl_attr_put_strz(&request, TCA_KIND, kind);
}

} // namespace

std::optional<RateKnob::Setting> RateKnob::read(Netlink& netlink)
{
    std::optional<Setting> setting;
    const tcmsg request = {0, 0, 0, ifindex_, id_, is_class() ? TC_H_UNSPEC : TC_H_ROOT, 0};
    netlink.get(is_class() ? RTM_GETTCLASS : RTM_GETQDISC, request, [&](const nlmsghdr& message) {
        const Attributes attributes(message, sizeof(tcmsg));
        if (attributes.text(TCA_KIND) != (is_class() ? "htb" : "cake"))
            return;
        const Attributes options = attributes.nested(TCA_OPTIONS);
        const auto wide = [&](unsigned type, std::uint32_t narrow) {
            return options.get<std::uint64_t>(type).value_or(narrow);
        };
        if (is_class())
            of_class_ = options.get<tc_htb_opt>(TCA_HTB_PARMS).value_or(tc_htb_opt{});
        setting = is_class()
                      ? Setting{wide(TCA_HTB_RATE64, of_class_.rate.rate), wide(TCA_HTB_CEIL64, of_class_.ceil.rate)}
                      : Setting{wide(TCA_CAKE_BASE_RATE64, 0)};
    });
    return setting;
}

bool RateKnob::write(Netlink& netlink, Setting setting) const
{
    return netlink.change(is_class() ? RTM_NEWTCLASS : RTM_NEWQDISC, [&](nlmsghdr& request) {
        address(request, ifindex_, id_, is_class() ? TC_H_UNSPEC : TC_H_ROOT, is_class() ? "htb" : "cake");
        nlattr* options = mnl_attr_nest_start(&request, TCA_OPTIONS);
        if (is_class()) {
            tc_htb_opt changed = of_class_;
            changed.rate.rate = std::uint32_t(std::min<std::uint64_t>(setting.rate, UINT32_MAX));
            changed.ceil.rate = std::uint32_t(std::min<std::uint64_t>(setting.ceiling, UINT32_MAX));
            mnl_attr_put(&request, TCA_HTB_PARMS, sizeof changed, &changed);
            mnl_attr_put_u64(&request, TCA_HTB_CEIL64, setting.ceiling);
        }
        mnl_attr_put_u64(&request, is_class() ? unsigned(TCA_HTB_RATE64) : unsigned(TCA_CAKE_BASE_RATE64),
                         setting.rate);
        mnl_attr_nest_end(&request, options);
    });
}

RateKnob::Setting RateKnob::setting_for(BitRate rate) const
{
    const auto bytes = std::uint64_t(std::min(rate, beyond_any_link).bytes_in(1s));
    return is_class() ? Setting{bytes, bytes} : Setting{rate < beyond_any_link ? bytes : 0};
}

void RateKnob::set_bucket(Seconds length)
{
    of_class_.buffer = of_class_.cbuffer = std::uint32_t(length / 64ns);
}

bool set_fifo_limit(Netlink& netlink, int ifindex, std::uint32_t parent, double bytes)
{
    return netlink.change(RTM_NEWQDISC, [&](nlmsghdr& request) {
        address(request, ifindex, 0, parent, "bfifo");
        mnl_attr_put_u32(&request, TCA_OPTIONS, std::uint32_t(bytes));
    });
}

} // namespace pricemark
