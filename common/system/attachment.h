#pragma once

#include <memory>

#include "common/system/bpf_object.h"
#include "common/system/interface.h"

namespace pricemark {

enum class Hook { tc, xdp };
enum class TcApi { automatic, tcx, clsact };
enum class Direction { ingress, egress };

/// A program attached to an interface. Destroying it detaches the program and touches nothing of anyone else's.
class Attachment : NonCopyable {
public:
    virtual ~Attachment() = default;
    /// False once the interface has gone or someone has removed the program.
    [[nodiscard]] virtual bool alive() const = 0;
};

/// Attaches ahead of other programs, since those may end the chain and ours never does.
std::unique_ptr<Attachment> attach_tc(const BpfObject& object, const Interface& interface, Direction direction,
                                      TcApi api);
std::unique_ptr<Attachment> attach_xdp(const BpfObject& object, const Interface& interface);

} // namespace pricemark
