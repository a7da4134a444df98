#pragma once

#include "common/system/bpf_object.h"

namespace pricemark {

/// Makes the congestion control known to the kernel. Connections that have chosen it keep it after this has gone.
class Registration : NonCopyable {
public:
    /// To be called on the BPF file before it is loaded.
    static void prepare(bpf_object* object);

    explicit Registration(const BpfObject& object);

private:
    Fd claim_;
    std::unique_ptr<bpf_link, int (*)(bpf_link*)> entry_;
    Fd link_;
};

} // namespace pricemark
