#pragma once

#include <functional>
#include <memory>

#include "common/system/fd.h"
#include "common/system/hook_program.h"
#include "common/system/interface.h"

namespace pricemark {

enum class Hook { tc, xdp };
enum class TcApi { automatic, tcx, clsact };
enum class Direction { ingress, egress };
/// A guest works beside a daemon of the same role, and takes nothing from it.
enum class Tenant { daemon, guest };

/// A program attached to an interface. Destroying it detaches the program and touches nothing of anyone else's.
class Attachment : NonCopyable {
public:
    virtual ~Attachment() = default;
    /// False once the interface has gone or someone has removed the program.
    [[nodiscard]] virtual bool alive() const = 0;
};

/// Takes word of what has gone wrong, but not so badly that the attachment fails.
using Warn = std::function<void(const std::string&)>;

/// Attaches ahead of other programs, since those may end the chain and ours never does.
std::unique_ptr<Attachment> attach_tc(EntryPoints entry_points, const Interface& interface, Direction direction,
                                      TcApi api, const Warn& warn, Tenant tenant = Tenant::daemon);
std::unique_ptr<Attachment> attach_xdp(EntryPoints entry_points, const Interface& interface);

} // namespace pricemark
