#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "common/config/options.h"

namespace pricemark {

inline constexpr std::uint16_t default_probe_port = 9763;

void declare_probe_port(Options& options, std::uint16_t& port);

/// What ping, trace, bandwidth and peers exchange with a reflector. docs/wire-format.md has the layout.
/// Every request is at least as long as its answer.
struct Message {
    enum class Type : std::uint8_t { probe = 1, request = 2, load = 3, query = 4 };
    static constexpr std::size_t size = 48;

    Type type = Type::probe;
    bool is_answer = false;
    std::uint8_t ecn = 0;    ///< answer to a probe: the codepoint that it came with. A peer's probe: its answer's
    bool flag = false;       ///< load: its loss counts towards the verdict. A probe or its answer: it is a peer's
    std::uint64_t nonce = 0; ///< chosen at random for each request, and returned in its answer
    /// Names a granted session, and 0 in an answer is a refusal. A peer's probe: its stream. Its answer: Receipts.
    std::uint64_t ticket = 0;
    std::uint32_t train = 0; ///< a peer's probe: its number
    /// A peer's probe: its answer's probe id. Answer to a probe: the fingerprint; and for a peer, when the probe came
    /// and when this left. Request and answer: kbit/s, seconds. Answer to a query: the packets received, those of them
    /// that count, and those that the reflector's own socket dropped.
    std::array<std::uint32_t, 3> values = {};
    std::uint8_t ttl = 0; ///< answer to a peer's probe: what that came with

    [[nodiscard]] std::array<std::uint8_t, size> encode() const;
    static std::optional<Message> decode(std::span<const std::uint8_t> bytes);
};

/// Sets the four spare bytes of an encoded message so that its hash is this probe id.
void set_probe_id(std::span<std::uint8_t> bytes, std::uint16_t id);

/// A time as a message has it: in microseconds, which wrap.
inline std::uint32_t stamp_of(Seconds time)
{
    return std::uint32_t(std::int64_t(time / 1us));
}

/// What became of a peer's last probes at the reflector. Bit k is of the k-th before the newest.
struct Receipts {
    static constexpr unsigned length = 32;

    std::uint32_t arrived = 0;
    std::uint32_t answered = 0;

    [[nodiscard]] std::uint64_t packed() const { return std::uint64_t(answered) << length | arrived; }
    static Receipts unpacked(std::uint64_t bits) { return {std::uint32_t(bits), std::uint32_t(bits >> length)}; }
    /// When the newest is this many further on.
    [[nodiscard]] Receipts after(std::uint32_t probes) const
    {
        return probes < length ? Receipts{arrived << probes, answered << probes} : Receipts();
    }
};

/// From the kernel's generator, since forgers must not guess it. Never 0.
std::uint64_t unguessable();

} // namespace pricemark
