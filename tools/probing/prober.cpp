#include "tools/probing/prober.h"

#include <netinet/ip.h>
#include <netinet/udp.h>

#include <algorithm>

namespace pricemark {
namespace {

constexpr unsigned usual_flows = 16; // all miss one of two equal routes once in 30,000 runs

} // namespace

void ProbeSettings::declare_probing(Options& options)
{
    options.integer("flows", "Try this many flows, which may take different routes (default 16)", flows, 1, 256);
    options.integer("source-port", "Hold one flow: send from this UDP port", source_port, 1, 65535);
    target.declare(options);
    shared.declare(options);
    options.section("");
}

void ProbeSettings::finish()
{
    shared.finish();
    if (source_port != 0 && flows > 1)
        throw UsageError("--source-port holds one flow. Leave out --flows");
    if (shared.scheme.rule != PM_RULE_DMTM)
        throw UsageError("a price can be searched for only under dmtm, not {}. `pricemark status` on the receiver "
                         "shows it from passing traffic",
                         shared.scheme.name);
    if (shared.signals.any() && !shared.signals.has(Asked::delay))
        throw UsageError("a search starts from the delay, which --signals leaves out. Add it on every host");
}

Prober::Prober(const ProbeSettings& settings)
    : wire_(settings.shared.wire()), tos_(int(settings.target.dscp << 2 | pm_codepoint(&wire_, false))),
      ids_(settings.shared)
{
    const Endpoint remote = settings.target.resolve();
    const unsigned count = settings.flows != 0 ? settings.flows : settings.source_port != 0 ? 1 : usual_flows;
    while (sockets_.size() < count)
        set_traffic_class(sockets_.emplace_back(remote, settings.target.dscp, settings.source_port).fd(),
                          family_of(remote.address), tos_);
    if (wire_.probe != PM_PROBE_IPID || socket().family() != PM_IPV4)
        return;
    raw_ = Fd(::socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_RAW));
    if (!raw_)
        throw Error("cannot choose IPv4 ids, as --probe ipid needs: {}. Run it as root or with CAP_NET_RAW, or use -6",
                    describe_errno());
}

Prober::Sent Prober::send(std::size_t flow, unsigned threshold, int ttl, std::size_t size)
{
    return ask(flow, {std::uint16_t(std::min(threshold, PM_FULL_SCALE - 1)), PM_DELAY, PM_ANY_LINK}, ttl, size);
}

Prober::Sent Prober::ask(std::size_t flow, const pm_asking& question, int ttl, std::size_t size)
{
    const ReflectorSocket& socket = sockets_[flow];
    pm_asking wanted = question;
    // Only a variety of ids finds an agent with other settings. One with plain marks heeds their thresholds, so it is
    // asked those that it would get wrong.
    if (question.signal >= PM_ALWAYS) {
        const auto from_end = unguessable() % (PM_FULL_SCALE / 32);
        wanted.threshold = std::uint16_t(question.signal == PM_ALWAYS ? PM_FULL_SCALE - 1 - from_end : from_end);
    }
    const auto choice = ids_.nearest(wanted);
    if (!choice)
        throw UsageError("with this --table, no probe id asks some of the questions of --signals. Use a built-in one, "
                         "or give every host --signals none");
    const Message message{.nonce = unguessable()};
    std::vector<std::uint8_t> payload(size);
    std::ranges::copy(message.encode(), payload.begin());
    set_probe_id(payload, choice->id);
    set_ttl(socket.fd(), socket.family(), ttl);
    const Seconds time = now();
    if (raw_)
        send_with_ipv4_id(socket, payload, choice->id, ttl);
    else
        socket.send(payload);
    return {message, choice->question.threshold, choice->question, size, time};
}

/// From the UDP socket's port, so that answers come there. The kernel fills in the source, length and checksum.
void Prober::send_with_ipv4_id(const ReflectorSocket& socket, std::span<const std::uint8_t> payload, std::uint16_t id,
                               int ttl) const
{
    iphdr ip{};
    ip.version = 4;
    ip.ihl = 5;
    ip.tos = std::uint8_t(tos_);
    ip.id = htons(id);
    ip.frag_off = htons(IP_DF);
    ip.ttl = std::uint8_t(ttl);
    ip.protocol = IPPROTO_UDP;
    ip.daddr = socket.remote().address.word[3];
    udphdr udp{};
    udp.source = htons(socket.port());
    udp.dest = htons(socket.remote().port);
    udp.len = htons(std::uint16_t(sizeof udp + payload.size()));
    std::array<iovec, 3> parts = {
        {{&ip, sizeof ip}, {&udp, sizeof udp}, {const_cast<std::uint8_t*>(payload.data()), payload.size()}}};
    SocketAddress to(socket.remote());
    const msghdr packet = {to.get(), to.size(), parts.data(), parts.size(), nullptr, 0, 0};
    checked(sendmsg(raw_.get(), &packet, 0), "send a probe");
}

std::optional<bool> Prober::is_marked(unsigned ecn) const
{
    return pm_is_ect(ecn) ? std::optional(ecn == wire_.mark) : std::nullopt;
}

} // namespace pricemark
