#include "agent/doubts/devices.h"

#include <linux/rtnetlink.h>

#include <fstream>

#include "common/system/filters.h"

namespace pricemark {
namespace {

rtnl_link_stats64 statistics_of(Netlink& netlink, int ifindex, std::optional<int> in_namespace = {})
{
    rtnl_link_stats64 statistics{};
    const auto write = [&](nlmsghdr& request) {
        static_cast<ifinfomsg*>(mnl_nlmsg_put_extra_header(&request, sizeof(ifinfomsg)))->ifi_index = ifindex;
        if (in_namespace)
            mnl_attr_put_u32(&request, IFLA_TARGET_NETNSID, std::uint32_t(*in_namespace));
    };
    netlink.ask(RTM_GETLINK, write, [&](const nlmsghdr& answer) {
        statistics = Attributes(answer, sizeof(ifinfomsg)).get<rtnl_link_stats64>(IFLA_STATS64).value_or(statistics);
    });
    return statistics;
}

double number_in(const std::filesystem::path& file)
{
    double number = 0;
    std::ifstream(file) >> number;
    return number;
}

} // namespace

DeviceCounts read_device_counts(Netlink& netlink, const Interface& link)
{
    // bpf_redirect_peer hands a packet straight to the far end, and only that counts it.
    if (link.is_half_of_pair() && link.lower_namespace)
        if (const auto far = statistics_of(netlink, link.lower, link.lower_namespace); far.rx_packets > 0)
            return {double(far.rx_packets), double(far.rx_bytes)};
    const auto own = statistics_of(netlink, link.index);
    return {double(own.tx_packets), double(own.tx_bytes)};
}

double bytes_in_driver(const Interface& link, const std::filesystem::path& folder)
{
    // sysfs shows the namespace of whoever mounted it.
    if (number_in(folder / link.name / "ifindex") != link.index)
        return 0;
    double bytes = 0;
    std::error_code error;
    for (std::filesystem::directory_iterator queue(folder / link.name / "queues", error), end; !error && queue != end;
         queue.increment(error))
        bytes += number_in(queue->path() / "byte_queue_limits/inflight");
    return bytes;
}

std::set<int> find_detours(Netlink& netlink, const Interface& link, const std::set<int>& ifbs)
{
    std::set<int> detours;
    if (ifbs.empty())
        return detours;
    for (const auto& filters :
         {list_filters(netlink, link.index, Direction::egress), list_root_filters(netlink, link.index)})
        for (const Filter& filter : filters)
            if (ifbs.contains(filter.redirects_to))
                detours.insert(filter.redirects_to);
    return detours;
}

} // namespace pricemark
