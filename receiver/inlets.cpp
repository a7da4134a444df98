#include "receiver/inlets.h"

#include <algorithm>

#include "common/system/claim.h"
#include "common/system/clsact.h"
#include "common/system/filters.h"

namespace pricemark {
namespace {

/// Gives itself up as soon as it is no longer in the right place.
class WhileRight : public Attachment {
public:
    WhileRight(std::unique_ptr<Attachment> attachment, std::function<bool()> is_right)
        : attachment_(std::move(attachment)), is_right_(std::move(is_right))
    {}

    [[nodiscard]] bool alive() const override { return is_right_() && attachment_->alive(); }

private:
    std::unique_ptr<Attachment> attachment_;
    std::function<bool()> is_right_;
};

} // namespace

Inlets::Inlets(const ReceiverProgram& program, const ReceiverSettings& settings)
    : program_(program.entry_points()), daemon_(settings.daemon),
      named_(
          daemon_.claim_as("receiver"), [this](const Interface& each) { return attach(each); }, daemon_.grace(),
          std::bind_front(&Inlets::spares, this)),
      ifbs_(named_)
{
    if (settings.estimation.measures)
        departures_.emplace(program, settings.watches_lines);
}

void Inlets::configure(const LinkChoice& choice, bool waits, const std::function<void()>& commit,
                       const Meanwhile& meanwhile)
{
    const Interfaces interfaces = list_interfaces(netlink_);
    if (!waits && choice.words != choice_.words)
        choice.check_any_exists(interfaces);
    detours_ = find_detours(choice.names_among(interfaces), interfaces);
    ifbs_ = ifbs_.with({std::vector(detours_.ifbs.begin(), detours_.ifbs.end())}, interfaces, meanwhile);
    LinkSet named = named_.with(choice, interfaces, meanwhile);
    commit();
    std::exchange(named_, std::move(named)).clear(meanwhile);
    choice_ = choice;
}

bool Inlets::follow(const Interfaces& interfaces, const Meanwhile& meanwhile)
{
    try {
        detours_ = find_detours(choice_.names_among(interfaces), interfaces);
        ifbs_ = ifbs_.with({std::vector(detours_.ifbs.begin(), detours_.ifbs.end())}, interfaces, meanwhile);
        trouble_.set(detours_.unexplained.empty()
                         ? ""
                         : fmt::format("an agent prices {0}, but no tc filter on the interfaces of --dev leads there. "
                                       "If their packets pass it, their prices lack its queue: give --dev {0} instead",
                                       detours_.unexplained));
    } catch (const Error& error) {
        trouble_.set(error.what());
    }
    ifbs_.follow(interfaces, meanwhile);
    return named_.follow(interfaces, meanwhile);
}

bool Inlets::reads(int ifindex) const
{
    return std::ranges::any_of(named_.names(), [&](const std::string& name) {
        const Interface* interface = named_.find(name);
        return interface != nullptr && interface->index == ifindex && !named_.is_spared(name);
    });
}

bool Inlets::leads_through(int ifindex, int ifb) const
{
    const auto [first, end] = detours_.from.equal_range(ifindex);
    return std::any_of(first, end, [&](const auto& each) { return each.second == ifb; });
}

Inlets::Detours Inlets::find_detours(const std::vector<std::string>& names, const Interfaces& interfaces)
{
    std::map<int, std::string> priced;
    for (const auto& [name, each] : interfaces)
        if (each.kind == "ifb" && each.up && is_claimed("agent", each.index))
            priced[each.index] = name;
    Detours detours;
    if (priced.empty())
        return detours;
    std::set<std::string> reached(names.begin(), names.end());
    for (const std::string& name : names) {
        const Interface* found = interface_named(interfaces, name);
        if (found == nullptr)
            continue;
        for (const Filter& filter : list_filters(netlink_, found->index, Direction::ingress)) {
            if (!priced.contains(filter.redirects_to))
                continue;
            detours.from.emplace(found->index, filter.redirects_to);
            if (reached.insert(priced[filter.redirects_to]).second && daemon_.hook == Hook::tc)
                detours.ifbs.insert(priced[filter.redirects_to]);
        }
    }
    for (const auto& [index, name] : priced)
        if (!reached.contains(name))
            detours.unexplained = name;
    return detours;
}

/// A guest's packets pass the host's other links too, unless they are for another guest.
bool Inlets::spares(const Interface& interface, Taken taken)
{
    const bool is_at_stake =
        taken == Taken::with_all ? interface.is_guests : taken == Taken::by_pattern && may_be_limited_later(interface);
    return is_at_stake && daemon_.uses_clsact() && filter_qdisc_of(netlink_, interface.index) != FilterQdisc::clsact;
}

std::unique_ptr<Attachment> Inlets::attach(const Interface& interface) const
{
    auto arrivals = attach_for_arrivals(interface);
    if (!departures_ || interface.kind == "ifb")
        return arrivals;
    return departures_->attach_beside(std::move(arrivals), interface, daemon_);
}

std::unique_ptr<Attachment> Inlets::attach_for_arrivals(const Interface& interface) const
{
    const auto has_detour = [this, index = interface.index] { return detours_.from.contains(index); };
    if (daemon_.hook == Hook::xdp && (has_detour() || interface.kind == "ifb"))
        throw Error("cannot read {} from XDP: packets pass an ifb later, and get its marks there. Use --hook tc",
                    interface.name);
    if (interface.kind == "ifb")
        return attach_after_filters(program_.for_link(interface), interface, Direction::egress, log::warn_of,
                                    daemon_.tenant);
    // After the filters come only the packets that they have not sent to the ifb.
    if (has_detour())
        return std::make_unique<WhileRight>(attach_after_filters(program_.for_link(interface), interface,
                                                                 Direction::ingress, log::warn_of, daemon_.tenant),
                                            has_detour);
    return std::make_unique<WhileRight>(
        daemon_.hook == Hook::xdp
            ? attach_xdp(program_, interface)
            : attach_tc(program_, interface, Direction::ingress, daemon_.tc_api, log::warn_of, daemon_.tenant),
        std::not_fn(has_detour));
}

} // namespace pricemark
