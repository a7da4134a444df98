#pragma once

#include <functional>
#include <map>
#include <memory>

#include "common/daemon/link_choice.h"
#include "common/daemon/log.h"
#include "common/system/attachment.h"
#include "common/text/trouble.h"
#include "common/text/units.h"

namespace pricemark {

/// The interfaces that a role has claimed and attached to, followed as they come and go.
class LinkSet {
public:
    /// May return null, to claim an interface without attaching to it.
    using Attach = std::function<std::unique_ptr<Attachment>(const Interface&)>;

    /// Whether an interface is for now only to be claimed, since attaching would get in another tool's way.
    using Spare = std::function<bool(const Interface&, Taken)>;

    /// A new interface that only a pattern takes is left alone for the time of `grace`.
    LinkSet(std::string role, Attach attach, Seconds grace = {}, Spare spare = nullptr)
        : role_(std::move(role)), attach_(std::move(attach)), grace_(grace), spare_(std::move(spare))
    {}

    /// A set for this choice that shares this one's attachments. If an interface that is newly named fails, it throws
    /// and leaves nothing.
    [[nodiscard]] LinkSet with(const LinkChoice& choice, const Interfaces& interfaces,
                               const Meanwhile& meanwhile) const;
    /// Lets go of the interfaces that have gone, and attaches to those that have come. Failures are logged once.
    /// Each takes the kernel some milliseconds, so it may leave some for the next call, and returns whether it has.
    bool follow(const Interfaces& interfaces, const Meanwhile& meanwhile);
    /// Lets go of all, but for those that another set shares.
    void clear(const Meanwhile& meanwhile);

    /// As LinkChoice::names_among() last gave them, up to max_links.
    [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
    [[nodiscard]] const std::vector<std::string>& awaited() const { return awaited_; }
    /// Null while the interface is missing or not attached; problem() then says why.
    [[nodiscard]] const Interface* find(const std::string& name) const;
    [[nodiscard]] std::string problem(const std::string& name) const;
    [[nodiscard]] bool is_spared(const std::string& name) const { return links_.at(name)->is_spared; }

private:
    struct Link {
        Interface interface;
        Fd claim;
        std::unique_ptr<Attachment> attachment;
        log::Condition problem;
        Seconds not_before{};
        bool is_spared = false;
    };

    void choose(const Interfaces& interfaces);
    [[nodiscard]] bool is_named(const std::string& name) const;
    [[nodiscard]] std::shared_ptr<Link> holder_of(const Interface* interface) const;
    [[nodiscard]] bool spares(const std::string& name, const Interface& interface) const;
    void hold(Link& link, const std::string& name, const Interface& interface) const;
    /// Returns whether the deadline has cut it short.
    bool take_up(const Interfaces& interfaces, Seconds deadline, const Meanwhile& meanwhile);

    std::string role_;
    Attach attach_;
    Seconds grace_;
    Spare spare_;
    LinkChoice choice_;
    std::vector<std::string> names_;
    std::vector<std::string> awaited_;
    std::map<std::string, std::shared_ptr<Link>> links_;
    log::Condition too_many_;
};

/// A sentence for `status`; empty if nothing is awaited.
Trouble describe_awaited(const std::vector<std::string>& awaited);

} // namespace pricemark
