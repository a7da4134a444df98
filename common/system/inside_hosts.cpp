#include "common/system/inside_hosts.h"

#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>

#include <algorithm>

#include "common/system/socket.h"
#include "common/system/sysctl.h"
#include "common/text/error.h"

namespace pricemark {

void InsideHosts::refresh(Seconds time)
{
    if (time - refreshed_at_ < 1s)
        return;
    refreshed_at_ = time;
    // Listing a thousand interfaces takes milliseconds.
    if (time >= next_listing_) {
        const Seconds start = now();
        own_ = own_addresses();
        next_listing_ = time + 1000 * (now() - start);
    }
    known_.clear(); // which bounds it, since its users ask only so often
}

void InsideHosts::open_if_tracking()
{
    // A question would make the kernel load its modules for tracking, on a host that does without them.
    if (conntrack_ || read_sysctl("netfilter/nf_conntrack_count") <= 0)
        return;
    try {
        conntrack_.emplace(0, NETLINK_NETFILTER);
    } catch (const Error&) {
        conntrack_.reset();
    }
}

std::optional<InsideHosts::End> InsideHosts::ask(const End& near, const End& far, unsigned protocol)
{
    const bool is_ipv4 = family_of(near.address) == PM_IPV4;
    const auto write = [&](nlmsghdr& request) {
        static_cast<nfgenmsg*>(mnl_nlmsg_put_extra_header(&request, sizeof(nfgenmsg)))->nfgen_family =
            is_ipv4 ? AF_INET : AF_INET6;
        // The kernel finds a connection by the tuple of either direction, whichever we call it.
        nlattr* tuple = mnl_attr_nest_start(&request, CTA_TUPLE_REPLY);
        nlattr* addresses = mnl_attr_nest_start(&request, CTA_TUPLE_IP);
        if (is_ipv4) {
            mnl_attr_put_u32(&request, CTA_IP_V4_SRC, far.address.word[3]);
            mnl_attr_put_u32(&request, CTA_IP_V4_DST, near.address.word[3]);
        } else {
            mnl_attr_put(&request, CTA_IP_V6_SRC, sizeof far.address, &far.address);
            mnl_attr_put(&request, CTA_IP_V6_DST, sizeof near.address, &near.address);
        }
        mnl_attr_nest_end(&request, addresses);
        nlattr* ports = mnl_attr_nest_start(&request, CTA_TUPLE_PROTO);
        mnl_attr_put_u8(&request, CTA_PROTO_NUM, std::uint8_t(protocol));
        mnl_attr_put_u16(&request, CTA_PROTO_SRC_PORT, far.port);
        mnl_attr_put_u16(&request, CTA_PROTO_DST_PORT, near.port);
        mnl_attr_nest_end(&request, ports);
        mnl_attr_nest_end(&request, tuple);
    };
    std::optional<End> found;
    const auto read = [&](const nlmsghdr& answer) {
        const auto source_of = [&](unsigned direction) {
            const Attributes tuple = Attributes(answer, sizeof(nfgenmsg)).nested(direction);
            const Attributes addresses = tuple.nested(CTA_TUPLE_IP);
            return End{addresses.get<pm_address>(CTA_IP_V6_SRC)
                           .value_or(pm_ipv4(addresses.get<std::uint32_t>(CTA_IP_V4_SRC).value_or(0))),
                       tuple.nested(CTA_TUPLE_PROTO).get<std::uint16_t>(CTA_PROTO_SRC_PORT).value_or(0)};
        };
        const End opener = source_of(CTA_TUPLE_ORIG);
        found = same(opener.address, far.address) && opener.port == far.port ? source_of(CTA_TUPLE_REPLY) : opener;
    };
    open_if_tracking();
    if (conntrack_)
        conntrack_->ask(NFNL_SUBSYS_CTNETLINK << 8 | IPCTNL_MSG_CT_GET, write, read);
    return found;
}

std::optional<InsideHosts::End> InsideHosts::behind(const End& near, const End& far, unsigned protocol)
{
    Tuple tuple = {protocol, unsigned(near.port) << 16 | far.port};
    std::ranges::copy(near.address.word, &tuple[2]);
    std::ranges::copy(far.address.word, &tuple[6]);
    const auto [entry, is_new] = known_.try_emplace(tuple);
    if (is_new)
        entry->second = ask(near, far, protocol);
    return entry->second;
}

void InsideHosts::reveal(Origin& packet, bool has_been_routed, Seconds time)
{
    refresh(time);
    const auto is_own = [&](const pm_address& address) {
        return std::ranges::any_of(own_, [&](const pm_address& each) { return same(each, address); });
    };
    End src = {packet.src, packet.id.src_port};
    End dst = {packet.dst, packet.id.dst_port};
    if (is_own(src.address)) {
        const std::optional<End> inside = behind(src, dst, packet.id.protocol);
        packet.is_hidden = has_been_routed && !inside;
        src = inside.value_or(src);
    } else if (is_own(dst.address)) { // on an ifb, which packets pass before they are translated
        dst = behind(dst, src, packet.id.protocol).value_or(dst);
    }
    packet = {src.address, dst.address, {src.port, dst.port, packet.id.protocol, packet.id.dscp}, packet.is_hidden};
}

} // namespace pricemark
