#pragma once

#include <string>
#include <vector>

namespace pricemark {

/// Of the three that loading and attaching take, such as "CAP_BPF".
std::vector<std::string> missing_capabilities();
/// Empty unless this process has those, and yet may not use BPF at all. Else the likely cause, and the remedy.
std::string why_bpf_is_barred();

} // namespace pricemark
