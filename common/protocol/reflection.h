#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "common/service/options.h"

namespace pricemark {

inline constexpr std::uint16_t default_probe_port = 9763;

void declare_probe_port(Options& options, std::uint16_t& port);

/// What ping, trace and bandwidth exchange with a reflector. docs/wire-format.md has the layout.
/// Every request is at least as long as its answer.
struct Message {
    enum class Type : std::uint8_t { probe = 1, request = 2, load = 3, query = 4 };
    static constexpr std::size_t size = 48;
    static constexpr std::size_t spare_offset = 28; ///< of four bytes that the sender sets to get the probe id it wants

    Type type = Type::probe;
    bool is_answer = false;
    std::uint8_t ecn = 0;     ///< answer to a probe: the codepoint that it came with
    bool counted = false;     ///< load: whether its loss counts towards the verdict
    std::uint64_t nonce = 0;  ///< chosen at random for each request, and returned in its answer
    std::uint64_t ticket = 0; ///< names a granted session; 0 in an answer is a refusal
    std::uint32_t train = 0;
    /// Answer to a probe: the fingerprint. Request and answer: kbit/s, seconds. Answer to a query: the packets
    /// received, those of them that count, and those that the reflector's own socket dropped.
    std::array<std::uint32_t, 3> values = {};

    [[nodiscard]] std::array<std::uint8_t, size> encode() const;
    static std::optional<Message> decode(std::span<const std::uint8_t> bytes);
};

/// From the kernel's generator, since forgers must not guess it. Never 0.
std::uint64_t unguessable();

} // namespace pricemark
