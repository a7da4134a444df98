// Each request is a struct from linux/ethtool.h that ends in an array, and so is built here as 32-bit words.
#include "common/system/offloads.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <cstring>

#include "common/system/socket.h"

namespace pricemark {
namespace {

template <typename Struct>
constexpr std::size_t words_in = sizeof(Struct) / sizeof(std::uint32_t);

} // namespace

Offloads::Offloads() : socket_(open_socket(PM_IPV4, SOCK_DGRAM))
{
    const std::uint64_t wanted = 1ULL << ETH_SS_FEATURES;
    std::vector<std::uint32_t> count(words_in<ethtool_sset_info> + 1);
    count[0] = ETHTOOL_GSSET_INFO;
    std::memcpy(&count[offsetof(ethtool_sset_info, sset_mask) / sizeof count[0]], &wanted, sizeof wanted);
    if (!ask("lo", count))
        return;
    features_ = count.back();

    constexpr std::size_t name_words = ETH_GSTRING_LEN / sizeof(std::uint32_t);
    std::vector<std::uint32_t> names = {ETHTOOL_GSTRINGS, ETH_SS_FEATURES, features_};
    names.resize(words_in<ethtool_gstrings> + features_ * name_words);
    if (!ask("lo", names))
        return;
    for (std::uint32_t bit = 0; bit < features_; bit++) {
        const auto* name = reinterpret_cast<const char*>(&names[words_in<ethtool_gstrings> + bit * name_words]);
        bit_of_[std::string(name, strnlen(name, ETH_GSTRING_LEN))] = bit;
    }
}

bool Offloads::ask(const std::string& interface, std::vector<std::uint32_t>& request) const
{
    ifreq envelope{};
    interface.copy(envelope.ifr_name, IFNAMSIZ - 1);
    envelope.ifr_data = reinterpret_cast<char*>(request.data());
    return ioctl(socket_.get(), SIOCETHTOOL, &envelope) == 0;
}

bool Offloads::is_on(const std::string& interface, const std::string& feature) const
{
    const auto found = bit_of_.find(feature);
    const std::uint32_t blocks = (features_ + 31) / 32;
    std::vector<std::uint32_t> request = {ETHTOOL_GFEATURES, blocks};
    request.resize(words_in<ethtool_gfeatures> + blocks * words_in<ethtool_get_features_block>);
    if (found == bit_of_.end() || !ask(interface, request))
        return false;
    ethtool_get_features_block block{};
    std::memcpy(&block,
                &request[words_in<ethtool_gfeatures> + found->second / 32 * words_in<ethtool_get_features_block>],
                sizeof block);
    return (block.active >> found->second % 32 & 1U) != 0;
}

} // namespace pricemark
