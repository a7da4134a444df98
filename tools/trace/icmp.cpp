#include "tools/trace/icmp.h"

#include "bpf/packet/ip.h"
#include "common/protocol/reflection.h"

namespace pricemark {
namespace {

std::optional<Quote::Reason> reason_of(pm_family family, unsigned type, unsigned code)
{
    const bool is_ipv4 = family == PM_IPV4;
    if (type == (is_ipv4 ? 11 : 3) && code == 0)
        return Quote::Reason::expired;
    if (type == (is_ipv4 ? 3 : 1))
        return code == (is_ipv4 ? 3 : 4) ? Quote::Reason::port_closed : Quote::Reason::unreachable;
    return std::nullopt;
}

} // namespace

std::optional<Quote> parse_icmp_error(pm_family family, std::span<const std::uint8_t> bytes)
{
    constexpr unsigned header_size = 8; // of ICMP, and of UDP
    const unsigned icmp = family == PM_IPV4 && !bytes.empty() ? (bytes[0] & 15U) * 4 : 0;
    // The quote is cut short of the length that its header gives, as a captured frame may be.
    pm_frame frame{bytes.data(), unsigned(bytes.size()), UINT16_MAX};
    pm_packet quoted{};
    if (!pm_parse_ip(&frame, family, icmp + header_size, nullptr, &quoted) || pm_next_protocol(&quoted) != PM_UDP)
        return std::nullopt;
    const auto reason = reason_of(family, bytes[icmp], bytes[icmp + 1]);
    const std::uint8_t* udp = pm_direct(&frame, quoted.after_header, header_size);
    if (!reason || udp == nullptr || pm_be16(udp + PM_UDP_LENGTH) < header_size)
        return std::nullopt;

    Quote quote{*reason,
                pm_ecn(&quoted),
                {pm_destination(&quoted), pm_be16(udp + PM_DESTINATION_PORT)},
                pm_be16(udp + PM_SOURCE_PORT),
                pm_be16(udp + PM_UDP_LENGTH) - header_size,
                {}};
    const auto payload = bytes.subspan(quoted.after_header + header_size);
    // Some routers quote only the UDP header, and pad the rest with zeros (RFC 4884).
    if (payload.size() >= Message::size && payload[0] != 0)
        quote.nonce = Message::decode(payload).value_or(Message()).nonce;
    return quote;
}

} // namespace pricemark
