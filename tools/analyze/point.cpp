#include "tools/analyze/point.h"

#include "bpf/hash.h"
#include "common/text/address.h"
#include "common/text/error.h"

namespace pricemark {

std::uint32_t Point::place(unsigned packet_ttl) const
{
    const std::uint64_t device = pm_mix(0, std::uint64_t(interface) << 32 | ifindex);
    const std::uint64_t rest =
        std::uint64_t(session ^ wrapped_by[3]) << 32 | unsigned(heading) << 16 | unsigned(wrapper) << 8 | packet_ttl;
    return std::uint32_t(pm_mix(device, rest) >> 32) | 1;
}

Json Point::json(const InterfaceNames& names) const
{
    Json fields = {{"name", ""}};
    std::vector<std::string> words;
    const auto add = [&](const char* key, const Json& value, std::string said) {
        fields[key] = value;
        words.push_back(std::move(said));
    };
    if (interface != 0)
        add("interface", names[interface], (names[interface].starts_with('#') ? "interface " : "") + names[interface]);
    if (ifindex != 0)
        add("ifindex", ifindex, fmt::format("ifindex {}", ifindex));
    if (heading != Heading::unknown)
        add("direction", heading == Heading::in ? "in" : "out", heading == Heading::in ? "in" : "out");
    if (wrapper != Wrapper::none) {
        const std::string source = to_string(std::bit_cast<pm_address>(wrapped_by));
        add("encapsulation", {{"type", name_of(wrapper)}, {"id", session}, {"src", source}},
            fmt::format("inside {} {} from {}", name_of(wrapper), session, source));
    }
    if (ttl != 0)
        add("ttl", ttl, fmt::format("TTL {}", ttl));
    fields["name"] = words.empty() ? "the capture" : join(words, ", ");
    return fields;
}

std::optional<Sightings::Sighting> Sightings::exchange(const pm_packet& packet, std::uint64_t path_hash,
                                                       std::size_t view)
{
    const int place = pm_find_transport(&packet);
    if (place < 0)
        return std::nullopt;
    // Lengths and checksums change where a large packet is cut. TCP's last two words hold the usual timestamp.
    const bool is_tcp = pm_protocol_at(place) == PM_TCP;
    std::uint64_t hash = pm_mix(path_hash, pm_ipv4_id(&packet));
    for (const unsigned offset : is_tcp ? std::array{0U, 4U, 8U, 24U, 28U} : std::array{0U, 8U, 12U, 16U, 20U})
        if (const __u8* word = pm_direct(packet.frame, pm_offset_of(place) + offset, 4))
            hash = pm_mix(hash, pm_raw32(word));
    const Sighting now = {std::uint32_t(hash >> 15) | 1, std::uint8_t(view), std::uint8_t(pm_ttl(&packet))};
    const Sighting before = std::exchange(recent_[hash >> 47], now);
    return before.check == now.check ? std::optional(before) : std::nullopt;
}

} // namespace pricemark
