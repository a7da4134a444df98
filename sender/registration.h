#pragma once

#include "common/system/fd.h"
#include "common/system/skeleton.h"

namespace pricemark {

/// Makes the congestion control known to the kernel. Connections that have chosen it keep it after this has gone.
class Registration : NonCopyable {
public:
    /// To be called on the struct_ops map before it is loaded.
    static void prepare(bpf_map* operations);

    explicit Registration(const bpf_map* operations);

private:
    Fd claim_;
    std::unique_ptr<bpf_link, int (*)(bpf_link*)> entry_;
    Fd link_;
};

} // namespace pricemark
