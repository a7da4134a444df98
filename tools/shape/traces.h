/// What a shaper leaves in the kernel. Each thing says by itself that it is ours, and what was there before, so it can
/// be put back with no state of the process that made it.
#pragma once

#include "common/system/interface.h"
#include "common/system/process.h"
#include "tools/shape/rate_knob.h"

namespace pricemark {

inline constexpr const char* shaper_role = "shaper";   ///< in which it claims interfaces
inline constexpr std::uint32_t own_root = 0x706d'0000; ///< the handle of the qdiscs that it makes: "pm"
/// Of its redirecting filter. The first says that the clsact qdisc was not there before.
inline constexpr std::uint32_t priority_on_own_clsact = 0xfffd;
inline constexpr std::uint32_t priority_as_guest = 0xfffe;

/// Of the ifb that it makes for this interface's downloads.
std::string own_ifb_name(int ifindex);
/// Keeps a rate that it is about to move, in an alternative name of the device.
void note_rate(const Interface& device, std::uint32_t id, RateKnob::Setting setting);

/// Runs `tc` or `ip`, with the device's name for each word that is "DEV". Throws if it fails.
void run_on(const std::string& device, std::string_view command);

/// Removes the root qdisc that it has made on this device, and drops the notes of rates, which it may restore first.
/// These return what they have done, in words.
std::vector<std::string> put_back_root(const Interface& device, bool restores_rates = true);
/// Removes its ifb for this interface, which may itself be gone, and what leads there.
std::vector<std::string> put_back_ingress(const Interfaces& interfaces, int ifindex);
/// Both, for all that no running shaper has.
std::vector<std::string> put_back_all();

} // namespace pricemark
