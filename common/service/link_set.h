#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/service/log.h"
#include "common/system/attachment.h"

namespace pricemark {

/// Interfaces, by name, that a role has claimed and attached to, followed as they come and go.
class LinkSet {
public:
    /// May return null, to claim an interface without attaching to it.
    using Attach = std::function<std::unique_ptr<Attachment>(const Interface&)>;

    LinkSet(std::string role, Attach attach) : role_(std::move(role)), attach_(std::move(attach)) {}

    /// A set of these names that shares this one's attachments. If a new name fails, it throws and leaves nothing.
    [[nodiscard]] LinkSet with(const std::vector<std::string>& names, const Interfaces& interfaces) const;
    /// Lets go of the interfaces that have gone, and attaches to those that are back. Failures are logged once.
    void follow(const Interfaces& interfaces);

    /// Null while the interface is missing or not attached; problem() then says why.
    [[nodiscard]] const Interface* find(const std::string& name) const;
    [[nodiscard]] const std::string& problem(const std::string& name) const { return links_.at(name)->problem.text(); }

private:
    struct Link {
        Interface interface;
        Fd claim;
        std::unique_ptr<Attachment> attachment;
        log::Condition problem;
    };

    void hold(Link& link, const Interface& interface) const;

    std::string role_;
    Attach attach_;
    std::map<std::string, std::shared_ptr<Link>> links_;
};

} // namespace pricemark
