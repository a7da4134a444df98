#pragma once

#include <string>

#include "bpf/packet/link.h"

namespace pricemark {

/// Finds what a captured frame carries.
using LinkLayer = pm_network (*)(pm_frame*);

/// For one of libpcap's link types. Throws if it is none that we read.
LinkLayer link_layer_for(int link_type);
/// As in "12 frames of ARP".
std::string name_of_ethertype(unsigned type);

} // namespace pricemark
