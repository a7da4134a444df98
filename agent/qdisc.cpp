#include "agent/qdisc.h"

#include <linux/gen_stats.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <charconv>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

/// Rates from 2^32 bytes a second come in an attribute of their own.
std::optional<BitRate> rate_of(std::uint32_t narrow, std::optional<std::uint64_t> wide)
{
    const std::uint64_t bytes = wide.value_or(narrow);
    return bytes != 0 ? std::optional(BitRate::of(double(bytes), 1s)) : std::nullopt;
}

void read_shaper(const Attributes& attributes, bool is_class, Qdisc& qdisc)
{
    if (qdisc.kind == "tbf" && !is_class) {
        const Attributes options = attributes.nested(TCA_OPTIONS);
        const auto tbf = options.get<tc_tbf_qopt>(TCA_TBF_PARMS).value_or(tc_tbf_qopt{});
        qdisc.rate = rate_of(tbf.rate.rate, options.get<std::uint64_t>(TCA_TBF_RATE64));
    } else if (qdisc.kind == "cake" && !is_class) {
        qdisc.rate = rate_of(0, attributes.nested(TCA_OPTIONS).get<std::uint64_t>(TCA_CAKE_BASE_RATE64));
    } else if (qdisc.kind == "htb" && is_class) {
        const Attributes options = attributes.nested(TCA_OPTIONS);
        const auto htb = options.get<tc_htb_opt>(TCA_HTB_PARMS).value_or(tc_htb_opt{});
        qdisc.rate = rate_of(htb.rate.rate, options.get<std::uint64_t>(TCA_HTB_RATE64));
        qdisc.ceiling = rate_of(htb.ceil.rate, options.get<std::uint64_t>(TCA_HTB_CEIL64));
    }
}

Qdisc parse_qdisc(const nlmsghdr& message)
{
    const auto& header = header_of<tcmsg>(message);
    const Attributes attributes(message, sizeof header);
    const Attributes stats = attributes.nested(TCA_STATS2);
    const auto basic = stats.get<gnet_stats_basic>(TCA_STATS_BASIC).value_or(gnet_stats_basic{});
    const auto queue = stats.get<gnet_stats_queue>(TCA_STATS_QUEUE).value_or(gnet_stats_queue{});
    Qdisc qdisc;
    qdisc.kind = attributes.text(TCA_KIND);
    qdisc.handle = header.tcm_handle;
    qdisc.parent = header.tcm_parent;
    qdisc.counters = {basic.bytes, basic.packets, queue.drops, queue.backlog};
    read_shaper(attributes, message.nlmsg_type == RTM_NEWTCLASS, qdisc);
    return qdisc;
}

std::optional<std::uint32_t> parse_hex16(std::string_view text)
{
    std::uint16_t value = 0;
    const auto [rest, error] = std::from_chars(text.begin(), text.end(), value, 16);
    return error == std::errc() && rest == text.end() && value != 0 ? std::optional(value) : std::nullopt;
}

} // namespace

void Qdiscs::read(Netlink& netlink)
{
    for (auto link = by_link_.begin(); link != by_link_.end();) {
        const bool has_gone = link->second.empty();
        link->second.clear();
        link = has_gone ? by_link_.erase(link) : std::next(link);
    }
    netlink.dump(RTM_GETQDISC, tcmsg{}, [&](const nlmsghdr& message) {
        by_link_[header_of<tcmsg>(message).tcm_ifindex].push_back(parse_qdisc(message));
    });
}

const std::vector<Qdisc>& Qdiscs::of(int ifindex) const
{
    static const std::vector<Qdisc> none;
    const auto found = by_link_.find(ifindex);
    return found != by_link_.end() ? found->second : none;
}

std::vector<Qdisc> read_classes(Netlink& netlink, int ifindex)
{
    tcmsg request{};
    request.tcm_ifindex = ifindex;
    std::vector<Qdisc> classes;
    netlink.dump(RTM_GETTCLASS, request, [&](const nlmsghdr& message) { classes.push_back(parse_qdisc(message)); });
    std::erase_if(classes, [](const Qdisc& each) { return each.kind != "htb"; });
    return classes;
}

std::uint32_t parse_class_id(std::string_view text)
{
    const auto halves = split(trim(text), ':');
    const auto major = parse_hex16(halves.front());
    const auto minor = parse_hex16(halves.back());
    if (halves.size() != 2 || !major || !minor)
        throw UsageError("{} is not a class id, such as 1:10", in_quotes(text));
    return *major << 16 | *minor;
}

std::string format_class_id(std::uint32_t id)
{
    return fmt::format("{:x}:{:x}", id >> 16, id & 0xffff);
}

} // namespace pricemark
