#include "tools/shape/traces.h"

#include <linux/rtnetlink.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "common/system/claim.h"
#include "common/system/clsact.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

constexpr std::string_view ifb_prefix = "pmdown";
constexpr std::string_view note_prefix = "pricemark-was-";

bool has_own_root(Netlink& netlink, int ifindex)
{
    bool is_ours = false;
    netlink.get(RTM_GETQDISC, tcmsg{0, 0, 0, ifindex, 0, TC_H_ROOT, 0},
                [&](const nlmsghdr& message) { is_ours = header_of<tcmsg>(message).tcm_handle == own_root; });
    return is_ours;
}

/// Returns whether the shaper that the note is of is still there.
bool restore_rate(Netlink& netlink, const Interface& device, std::string note)
{
    std::ranges::replace(note, '-', ' ');
    int ifindex = 0;
    std::uint32_t id = 0;
    RateKnob::Setting setting;
    if (!(std::istringstream(note.substr(note_prefix.size())) >> ifindex >> id >> setting.rate >> setting.ceiling))
        return false;
    RateKnob knob(device.index, id);
    if (!knob.read(netlink))
        return false;
    if (!knob.write(netlink, setting))
        throw Error("cannot put back the rate of {}: {}. It needs root, or CAP_NET_ADMIN", device.name,
                    describe_errno());
    return true;
}

} // namespace

std::string own_ifb_name(int ifindex)
{
    return fmt::format("{}{}", ifb_prefix, ifindex);
}

void run_on(const std::string& device, std::string_view command)
{
    Words words = words_of(command);
    std::ranges::replace(words, std::string("DEV"), device);
    Process(words).finish(5s);
}

void note_rate(const Interface& device, std::uint32_t id, RateKnob::Setting setting)
{
    run_on(device.name, fmt::format("ip link property add dev DEV altname {}{}-{}-{}-{}", note_prefix, device.index, id,
                                    setting.rate, setting.ceiling));
}

std::vector<std::string> put_back_root(const Interface& device, bool restores_rates)
{
    Netlink netlink;
    std::vector<std::string> done;
    if (has_own_root(netlink, device.index)) {
        run_on(device.name, "tc qdisc del dev DEV root");
        done = {"removed the shaper from " + printable(device.name)};
    }
    for (const std::string& note : device.altnames)
        if (note.starts_with(note_prefix)) {
            if (restores_rates && restore_rate(netlink, device, note))
                done = {"put back the rate of " + printable(device.name)};
            Process({"ip", "link", "property", "del", "dev", device.name, "altname", note}).finish(5s);
        }
    return done;
}

std::vector<std::string> put_back_ingress(const Interfaces& interfaces, int ifindex)
{
    const auto ifb = interfaces.find(own_ifb_name(ifindex));
    const bool has_ifb = ifb != interfaces.end() && ifb->second.kind == "ifb";
    const auto device = std::ranges::find(interfaces, ifindex, [](const auto& each) { return each.second.index; });
    Netlink netlink;
    // The filter goes first, since without its ifb it would drop every packet.
    for (const Filter& filter :
         device != interfaces.end() ? list_filters(netlink, ifindex, Direction::ingress) : std::vector<Filter>()) {
        if (!has_ifb || filter.redirects_to != ifb->second.index || filter.priority < priority_on_own_clsact)
            continue;
        run_on(device->first, fmt::format("tc filter del dev DEV ingress pref {}", filter.priority));
        const auto has_work = [&](Direction direction) {
            const std::vector<Filter> left = list_filters(netlink, ifindex, direction);
            return !others_among(left).empty() ||
                   (!left.empty() && (is_claimed("agent", ifindex) || is_claimed("receiver", ifindex)));
        };
        if (filter.priority == priority_on_own_clsact && !has_work(Direction::ingress) && !has_work(Direction::egress))
            run_on(device->first, "tc qdisc del dev DEV clsact");
    }
    if (!has_ifb)
        return {};
    run_on(ifb->first, "ip link del dev DEV");
    return {"removed " + ifb->first};
}

std::vector<std::string> put_back_all()
{
    Netlink netlink;
    const Interfaces interfaces = list_interfaces(netlink);
    std::set<int> with_own_root;
    netlink.dump(RTM_GETQDISC, tcmsg{}, [&](const nlmsghdr& message) {
        if (const auto& qdisc = header_of<tcmsg>(message); qdisc.tcm_handle == own_root)
            with_own_root.insert(qdisc.tcm_ifindex);
    });
    std::vector<std::string> done;
    for (const auto& [name, device] : interfaces) {
        int shaped = 0;
        const bool is_own_ifb = device.kind == "ifb" && name.starts_with(ifb_prefix) &&
                                std::istringstream(name.substr(ifb_prefix.size())) >> shaped;
        const bool has_traces =
            is_own_ifb || with_own_root.contains(device.index) ||
            std::ranges::any_of(device.altnames, [](const std::string& each) { return each.starts_with(note_prefix); });
        if (has_traces && !is_claimed(shaper_role, is_own_ifb ? shaped : device.index))
            std::ranges::copy(is_own_ifb ? put_back_ingress(interfaces, shaped) : put_back_root(device),
                              std::back_inserter(done));
    }
    return done;
}

} // namespace pricemark
