#include "tests/support/models/documented.h"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <string>

#include <fmt/printf.h>

#include "tests/support/models/frames.h"

namespace pricemark::test::documented {
namespace {

std::uint32_t mix(std::uint32_t v)
{
    v ^= v >> 16;
    v *= 0x7feb352d;
    v ^= v >> 15;
    v *= 0x846ca68b;
    return v ^ (v >> 16);
}

} // namespace

Domain::Domain(unsigned signals, double full_scale) : signals_(signals)
{
    std::string text = "dmtm true";
    for (int i = 1; i <= 64; i++)
        text += fmt::sprintf(" %.6g", full_scale * i / 64);
    text += " probe 0 0 ";
    for (unsigned d = 0; d < 65536; d++)
        for (const std::uint8_t byte : number(golden_threshold(std::uint16_t(d)), 2))
            text += char(byte);
    if (signals != 0)
        text += " signals " + std::to_string(signals);
    fingerprint_ = std::uint32_t(crc32(0, reinterpret_cast<const Bytef*>(text.data()), unsigned(text.size())));
}

Question Domain::question(std::uint16_t probe_id) const
{
    const std::uint32_t h = mix(fingerprint_ ^ probe_id);
    const std::uint32_t lot = h >> 27;
    if (lot < 6)
        return {lot < 3 ? always : never};

    std::vector<std::pair<Kind, unsigned>> shares;
    unsigned sum = 0;
    for (const auto& [kind, weight] : {std::pair{delay, 3U}, {steering, 5U}, {spare, 3U}, {loss, 1U}, {bottleneck, 6U}})
        if ((signals_ & 1U << kind) != 0)
            sum += shares.emplace_back(kind, weight).second;
    unsigned y = (golden_threshold(probe_id) + mix(fingerprint_ ^ (65536 + (probe_id >> 8)))) % 65536 * sum;
    auto share = shares.begin();
    while (y >= 65536 * share->second)
        y -= 65536 * share++->second;
    const unsigned u = y / share->second;
    if (share->first != bottleneck)
        return {share->first, u};
    const unsigned s = 6 * u;
    const unsigned n = h % 65536 % 254;
    return {bottleneck, ((65536 + s % 65536) << (s >> 16)) >> 6, n / 2, n % 2};
}

bool Domain::marks(const std::vector<Link>& path, std::uint16_t probe_id) const
{
    const Question asked = question(probe_id);
    return std::ranges::any_of(path, [&](const Link& link) {
        const bool is_meant = unsigned(std::popcount(link.id & mix(asked.choice + 1) % 65536)) % 2 == asked.value;
        const std::array<double, 7> prices = {
            link.delay, link.steering, link.spare, link.loss, is_meant ? link.delay : 0, 1, 0};
        return std::round(prices[asked.kind] * 65536) > asked.threshold;
    });
}

double spare_price(double bytes_per_second)
{
    return std::clamp((36 - std::log2(bytes_per_second)) / 22, 1.0 / 22, 1.0);
}

double loss_price(double share)
{
    return std::clamp(1 + std::log2(share) / 12, 0.0, 1.0);
}

} // namespace pricemark::test::documented
