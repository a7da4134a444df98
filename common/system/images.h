#pragma once

#include <string_view>

/// The compiled BPF files, which cmake/Bpf.cmake embeds in the binary.
namespace pricemark::images {

std::string_view marker_tc_in_place(); ///< faster, but not for every kernel
std::string_view marker_tc();
std::string_view marker_xdp();
std::string_view receiver_tc();
std::string_view receiver_xdp();
std::string_view feedback();
std::string_view control();

} // namespace pricemark::images
