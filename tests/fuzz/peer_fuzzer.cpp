// Any bytes as a peer's name, and as the answers of a peer that knows each nonce.
#include <cstdlib>

#include "common/text/error.h"
#include "receiver/peers/peer.h"

using namespace pricemark;

namespace {

ProbeRules rules_with(const char* signals)
{
    EstimationSettings settings;
    if (signals != nullptr)
        settings.shared.signals.add(signals);
    settings.shared.finish();
    return ProbeRules(settings);
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    try {
        const PeerName name = PeerName::parse({reinterpret_cast<const char*>(data), size});
        if (PeerName::parse(name.text).dscp != name.dscp)
            std::abort();
    } catch (const UsageError&) { // NOLINT(bugprone-empty-catch): a refusal is right
    }

    static const std::array rules = {rules_with(nullptr), rules_with("all")};
    const ProbeRules& chosen = rules[size % 2];
    Seconds time = 1000s;
    Peer peer({"a", "a"}, {}, chosen, time);
    // The bytes that a message does not use say how long things take.
    for (std::span bytes(data, size); bytes.size() >= Message::size; bytes = bytes.subspan(Message::size)) {
        const Departure probe = peer.ask(time += bytes[45] * bytes[45] * 1ms);
        auto answer = Message::decode(bytes);
        if (!answer)
            continue;
        answer->nonce = probe.message.nonce;
        answer->values[0] ^= chosen.fingerprint;
        peer.hear(*answer, {.tos = bytes[47], .ttl = bytes[28], .time = time += bytes[46] * 1ms});
    }
    for (const Way way : directions) {
        const PathReport report = peer.report(way, time, PathReport::Depth::price);
        if (!Json::accept(report.json(chosen.settings).dump()) ||
            peer.latest_queue(time).value_or(Weights::Queue()).delay < 0s)
            std::abort();
        if (const PathReport all = peer.report(way, time, PathReport::Depth::all);
            all.whole && all.whole->delay && all.whole->delay->seen > 11s)
            std::abort();
    }
    return 0;
}
