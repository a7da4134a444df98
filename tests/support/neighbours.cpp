#include "tests/support/neighbours.h"

#include <neighbours.skel.h>

#include "common/system/clsact.h"

namespace pricemark::test {
namespace {

struct Neighbour {
    std::shared_ptr<neighbours_bpf> programs = load_skeleton<neighbours_bpf>("test");
    std::unique_ptr<Attachment> attachment;
    const Host* host = nullptr;

    ~Neighbour()
    {
        host->inside([this] { attachment.reset(); });
    }
};

/// `attach` takes the programs, and a function that finds a link by name.
template <typename Attach>
std::shared_ptr<const void> start_neighbour(const Host& host, Attach attach)
{
    const Host::Visit visit(host);
    Netlink netlink;
    const Interfaces interfaces = list_interfaces(netlink);
    auto neighbour = std::make_shared<Neighbour>();
    neighbour->host = &host;
    neighbour->attachment =
        attach(*neighbour->programs, [&](const std::string& name) { return find_interface(interfaces, name); });
    return neighbour;
}

void ignore(const std::string& /*warning*/) {}

} // namespace

std::shared_ptr<const void> hide_departures(const Host& host, const std::string& link)
{
    return start_neighbour(host, [&](const neighbours_bpf& loaded, auto find) {
        return attach_tc({bpf_program__fd(loaded.progs.end_chain)}, find(link), Direction::egress, TcApi::tcx, ignore);
    });
}

std::shared_ptr<const void> redirect_to_peer(const Host& host, const std::string& from, const std::string& to)
{
    return start_neighbour(host, [&](const neighbours_bpf& loaded, auto find) {
        loaded.bss->target_ifindex = unsigned(find(to).index);
        return attach_after_filters(bpf_program__fd(loaded.progs.hand_to_peer), find(from), Direction::ingress, ignore,
                                    Tenant::guest);
    });
}

std::shared_ptr<const void> limit_by_departures(const Host& host, const std::string& link, BitRate rate,
                                                Seconds longest)
{
    return start_neighbour(host, [&](const neighbours_bpf& loaded, auto find) {
        loaded.bss->nanoseconds_a_byte = std::uint64_t(rate.time_to_send(1) / 1ns);
        loaded.bss->longest_wait = std::uint64_t(longest / 1ns);
        return attach_after_filters(bpf_program__fd(loaded.progs.limit_by_departures), find(link), Direction::egress,
                                    ignore, Tenant::guest);
    });
}

} // namespace pricemark::test
