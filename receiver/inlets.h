#pragma once

#include <set>

#include "common/daemon/daemon_settings.h"
#include "common/daemon/link_set.h"
#include "receiver/departures.h"

namespace pricemark {

/// The places where the receiver reads packets: as a rule, where they arrive. But a host may send them through an ifb
/// to shape them, and an agent may mark them there. Those are read as they join the ifb's queue, after the marker.
class Inlets : NonCopyable {
public:
    Inlets(const ReceiverProgram& program, const ReceiverSettings& settings);

    /// If a new name fails, or `commit` does, it throws and nothing has changed.
    void configure(const LinkChoice& choice, bool waits, const std::function<void()>& commit,
                   const Meanwhile& meanwhile);
    /// As LinkSet::follow.
    bool follow(const Interfaces& interfaces, const Meanwhile& meanwhile);
    [[nodiscard]] const std::vector<std::string>& awaited() const { return named_.awaited(); }
    [[nodiscard]] double packets_departed() const { return departures_ ? departures_->packets() : 0; }
    [[nodiscard]] bool reads(int ifindex) const;
    /// Whether what arrives by an interface is read on this ifb.
    [[nodiscard]] bool leads_through(int ifindex, int ifb) const;

private:
    struct Detours {
        std::multimap<int, int> from; ///< named interfaces, each with an ifb
        std::set<std::string> ifbs;   ///< to which those lead, unless they are named themselves
        std::string unexplained;      ///< a priced ifb to which none is known to lead
    };

    Detours find_detours(const std::vector<std::string>& names, const Interfaces& interfaces);
    bool spares(const Interface& interface, Taken taken);
    [[nodiscard]] std::unique_ptr<Attachment> attach(const Interface& interface) const;
    [[nodiscard]] std::unique_ptr<Attachment> attach_for_arrivals(const Interface& interface) const;

    EntryPoints program_;
    std::optional<Departures> departures_;
    DaemonSettings daemon_;
    Netlink netlink_;
    LinkChoice choice_;
    Detours detours_;
    LinkSet named_;
    LinkSet ifbs_;
    log::Condition trouble_;
};

} // namespace pricemark
