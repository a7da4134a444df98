#include "tools/shape/valve.h"

#include <linux/if_ether.h>

#include "common/daemon/log.h"
#include "common/system/claim.h"
#include "common/system/clsact.h"
#include "common/text/error.h"
#include "common/text/strings.h"
#include "tools/shape/short_fifo.h"

namespace pricemark {
namespace {

constexpr std::uint32_t own_class = own_root | 1;
constexpr std::uint32_t own_fork = own_root + (1U << 16);
constexpr std::array fifo_classes = {own_fork | 1, own_fork | 2};

QdiscTree tree_of(int ifindex)
{
    QdiscReader reader;
    reader.survey({ifindex});
    return reader.of(ifindex);
}

bool has_run(const std::string& device, std::string_view command)
{
    try {
        run_on(device, command);
        return true;
    } catch (const Error&) {
        return false;
    }
}

/// Two FIFOs that take turns. One is for TCP's bare ACKs: behind data they would leave in bunches, and make the other
/// direction's senders burst.
void add_fifos(const std::string& device)
{
    const std::string fork = fmt::format("{:x}:", own_fork >> 16);
    run_on(device,
           fmt::format("tc qdisc add dev DEV parent {} handle {} htb default 1", format_class_id(own_class), fork));
    for (const std::uint32_t id : fifo_classes) {
        run_on(device, fmt::format("tc class add dev DEV classid {} htb rate {:.0f}bit quantum 1514",
                                   format_class_id(id), beyond_any_link.bits_per_second));
        run_on(device, fmt::format("tc qdisc add dev DEV parent {} bfifo", format_class_id(id)));
    }
    const auto add_filter = [&](const std::string& match) {
        run_on(device, fmt::format("tc filter add dev DEV parent {} {} flowid {}", fork, match,
                                   format_class_id(fifo_classes[1])));
    };
    // The packet is as long as its headers, and has no SYN, FIN or RST. u32 cannot compare two fields.
    for (unsigned words = 5; words <= 15; words++) {
        add_filter(fmt::format("pref 1 protocol ip u32 match u8 0x45 0xff at 0 match u8 6 0xff at 9 "
                               "match u16 {} 0xffff at 2 match u16 0x{:x}010 0xf017 at 32",
                               20 + 4 * words, words));
        add_filter(fmt::format("pref 2 protocol ipv6 u32 match u8 6 0xff at 6 "
                               "match u16 {} 0xffff at 4 match u16 0x{:x}010 0xf017 at 52",
                               4 * words, words));
    }
}

/// SQM's htb has one class for the link, and one beneath it for all packets.
std::string why_not_one_shaper(const QdiscTree& tree)
{
    const Qdisc& root = *tree.root();
    const auto is_leaf = [&](const Qdisc& each) {
        return std::ranges::count(tree.classes, each.handle, &Qdisc::parent) == 0;
    };
    if (root.is_offloaded)
        return "its " + printable(root.kind) + " is offloaded";
    if (root.kind == "cake")
        return "";
    if (root.kind != "htb")
        return fmt::format("someone has given it a {} qdisc", printable(root.kind));
    if (const auto leaves = std::ranges::count_if(tree.classes, is_leaf); leaves != 1)
        return fmt::format("its htb has {} classes for packets", leaves);
    return std::ranges::find_if(tree.classes, is_leaf)->handle == root.default_class
               ? ""
               : "its htb's class is not its default one";
}

const char* flag_to_leave_out(Way way)
{
    return way == outward ? "--shape-up off" : "--shape-down off";
}

} // namespace

Valve::Valve(const Interface& interface, Way way)
    : interface_(interface), way_(way), device_(interface), link_header_(interface.has_ethernet_header() ? ETH_HLEN : 0)
{
    try {
        set_up();
    } catch (const Error&) {
        put_back();
        throw;
    }
}

Valve::~Valve()
{
    put_back();
}

void Valve::put_back()
{
    try {
        const Interfaces interfaces = list_interfaces(netlink_);
        for (const auto& [name, each] : interfaces)
            if (each.index == device_.index && (way_ == outward || claim_))
                put_back_root(each, is_ours_to_restore_);
        if (way_ == inward)
            put_back_ingress(interfaces, interface_.index);
    } catch (const Error& error) {
        log::warn("the shaper of {} is not all gone: {}. Run `pricemark unshape`", interface_.name, error.what());
    }
}

Interface Valve::lead_to_ifb()
{
    const std::vector<Filter> others = others_among(list_filters(netlink_, interface_.index, Direction::ingress));
    if (!others.empty()) {
        const int target = std::ranges::max(others, {}, &Filter::redirects_to).redirects_to;
        const bool has_one_target = std::ranges::all_of(
            others, [&](const Filter& each) { return each.redirects_to == 0 || each.redirects_to == target; });
        for (const auto& [name, each] : list_interfaces(netlink_))
            if (each.index == target && each.kind == "ifb" && has_one_target) {
                claim_ = claim(shaper_role, target, name);
                return each;
            }
        throw Error("cannot shape what arrives by {0}: it has ingress filters that lead to no single ifb. Remove them "
                    "(`tc filter show dev {0} ingress`), or give {1}",
                    interface_.name, flag_to_leave_out(way_));
    }
    const std::string ifb = own_ifb_name(interface_.index);
    run_on(ifb, "ip link add name DEV type ifb");
    has_run(ifb, "ip link set dev DEV addrgenmode none"); // fails without IPv6
    run_on(ifb, "ip link set dev DEV up");
    return find_interface(list_interfaces(netlink_), ifb);
}

/// Behind NAT, cake shares by inside host.
void Valve::make()
{
    const std::string root = fmt::format("tc qdisc add dev DEV root handle {:x}: ", own_root >> 16);
    const std::string leaf = "tc qdisc add dev DEV parent " + format_class_id(own_class);
    if (has_run(device_.name,
                root + "cake unlimited besteffort nat " + (way_ == outward ? "dual-srchost" : "dual-dsthost ingress")))
        return;
    run_on(device_.name, root + "htb default 1");
    run_on(device_.name, fmt::format("tc class add dev DEV classid {} htb rate {:.0f}bit quantum 60000",
                                     format_class_id(own_class), beyond_any_link.bits_per_second));
    has_fifo_ = !has_run(device_.name, leaf + " fq_codel");
    if (has_fifo_)
        add_fifos(device_.name);
}

void Valve::find_knobs(const QdiscTree& tree)
{
    const Qdisc& root = *tree.root();
    const auto leaf = std::ranges::find(tree.qdiscs, has_fifo_ ? fifo_classes[0] : root.default_class, &Qdisc::parent);
    kind_ = root.kind + (root.kind == "htb" && leaf != tree.qdiscs.end() ? " with " + printable(leaf->kind) : "");
    for (const Qdisc& each : root.kind == "htb" ? tree.classes : std::vector{root}) {
        if (has_fifo_ && each.handle != own_class)
            continue;
        RateKnob knob(device_.index, each.handle);
        const auto setting = knob.read(netlink_);
        if (!setting)
            throw Error("the qdiscs of {} are changing. Try again", device_.name);
        if (was_there_) {
            note_rate(device_, each.handle, *setting);
            first_rate_ = std::min(first_rate_, (each.is_class ? each.ceiling : each.rate).value_or(first_rate_));
        }
        knobs_.push_back({knob, *setting});
        framing_ = each.framing;
    }
}

void Valve::set_up()
{
    if (way_ == inward)
        device_ = lead_to_ifb();
    QdiscTree tree = tree_of(device_.index);
    was_there_ = tree.root() != nullptr && tree.root()->handle != 0; // the kernel's own choice has no handle
    const std::string obstacle = was_there_ ? why_not_one_shaper(tree) : claim_ ? "it has no shaper" : "";
    if (!obstacle.empty())
        throw Error(
            "cannot shape on {0}: {1}. pricemark only moves the rate of cake or of one htb class. Give it one of "
            "those or its default qdisc (`tc qdisc del dev {0} root`), or give {2}",
            device_.name, obstacle, flag_to_leave_out(way_));
    if (!was_there_) {
        make();
        tree = tree_of(device_.index);
    }
    if (tree.root() == nullptr)
        throw Error("the qdiscs of {} are changing. Try again", device_.name);
    find_knobs(tree);
    if (!set(first_rate_, 0s))
        throw Error("cannot set the rate of {}: {}", device_.name, describe_errno());
    if (way_ == outward || was_there_)
        return;
    const bool is_own_clsact = has_run(interface_.name, "tc qdisc add dev DEV clsact") ||
                               !list_filters(netlink_, interface_.index, Direction::ingress).empty();
    try {
        run_on(interface_.name, fmt::format("tc filter add dev DEV ingress pref {} protocol all u32 match u32 0 0 "
                                            "action mirred egress redirect dev {}",
                                            is_own_clsact ? priority_on_own_clsact : priority_as_guest, device_.name));
    } catch (const Error&) {
        if (is_own_clsact && list_filters(netlink_, interface_.index, Direction::ingress).empty())
            has_run(interface_.name, "tc qdisc del dev DEV clsact");
        throw;
    }
}

bool Valve::is_as_left()
{
    is_ours_to_restore_ =
        std::ranges::all_of(knobs_, [&](Knob& each) { return each.knob.read(netlink_) == each.setting; });
    if (now() - looked_at_ < 1s || !is_ours_to_restore_)
        return is_ours_to_restore_;
    const bool is_first = std::exchange(looked_at_, now()) == 0s;
    return way_ == outward || is_first ||
           std::ranges::count(list_filters(netlink_, interface_.index, Direction::ingress), device_.index,
                              &Filter::redirects_to) > 0;
}

bool Valve::set(BitRate rate, Seconds round_trip)
{
    const bool is_same = rate == rate_ || std::abs(rate.bits_per_second / rate_.bits_per_second - 1) < 0.005;
    if (is_same && now() - looked_at_ < 1s)
        return true;
    if (!is_as_left())
        return false;
    if (is_same)
        return true;
    rate_ = rate;
    for (auto& [knob, setting] : knobs_) {
        if (!was_there_) // so that a late timer costs no rate
            knob.set_bucket(1ms);
        if (!knob.write(netlink_, knob.setting_for(rate)))
            return false;
        setting = knob.setting_for(rate);
    }
    return !has_fifo_ || std::ranges::all_of(fifo_classes, [&](std::uint32_t id) {
        return set_fifo_limit(netlink_, device_.index, id, short_fifo(rate, round_trip, interface_.mtu + link_header_));
    });
}

} // namespace pricemark
