// The parts of the benchmarks that send real packets.
#pragma once

#include <bench_empty.skel.h>
#include <linux/if_packet.h>

#include "agent/kernel/marker.h"
#include "common/daemon/log.h"
#include "common/system/socket.h"
#include "tests/bench/bench.h"
#include "tests/support/network.h"

namespace pricemark::test {

inline Interface interface_of(const Host& host, const char* name)
{
    return host.inside([&] {
        Netlink netlink;
        return list_interfaces(netlink).at(name);
    });
}

/// Sends 64-byte frames to host 1 as fast as it can. The kernel carries each as far as it goes within the call.
/// Unless that host has taken the MAC address 02:00:00:00:00:02, it drops them just after TC and tcpdump.
class Generator {
public:
    /// With more flows than one, they go to 1,000 hosts behind it. The number must then be a multiple of `batch`.
    explicit Generator(const Chain& chain, unsigned flows = 1)
        : socket_(chain.sender().inside([] { return Fd(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)); })),
          frames_(std::max(flows, batch)), parts_(frames_.size()), messages_(frames_.size())
    {
        sockaddr_ll link{};
        link.sll_family = AF_PACKET;
        link.sll_ifindex = interface_of(chain.sender(), "out").index;
        checked(bind(socket_.get(), reinterpret_cast<const sockaddr*>(&link), sizeof link), "bind a packet socket");
        set_option(socket_, SOL_PACKET, PACKET_QDISC_BYPASS, 1);
        for (std::size_t i = 0; i < frames_.size(); i++) {
            const auto id = std::uint16_t(i + 1);
            frames_[i] =
                Packet{.ecn = chain.last() == 1 && golden_threshold(id) < 32768 ? ect1 : ect0,
                       .protocol = 17,
                       .transport = udp(Bytes(18, 0), std::uint16_t(9 + i % flows)),
                       .id = id,
                       .dst = flows == 1 ? "198.18.1.2" : fmt::format("198.19.{}.{}", i % 1000 / 4, i % 4 * 50 + 1)}
                    .frame();
            parts_[i] = {frames_[i].data(), frames_[i].size()};
            messages_[i].msg_hdr.msg_iov = &parts_[i];
            messages_[i].msg_hdr.msg_iovlen = 1;
        }
    }

    /// Returns the nanoseconds that each took.
    double send(int batches)
    {
        const Seconds start = now();
        for (int i = 0; i < batches; i++)
            send_batch(&messages_[std::size_t(i) * batch % messages_.size()]);
        return (now() - start) / 1ns / batches / batch;
    }

    static constexpr unsigned batch = 1000;

private:
    /// Under XDP a veth has a ring, which fills when the kernel leaves the work to its own thread.
    void send_batch(mmsghdr* first) const
    {
        for (unsigned sent = 0, refusals = 0; sent < batch;) {
            if (const int more = sendmmsg(socket_.get(), first + sent, batch - sent, 0); more > 0)
                sent += more;
            else if (errno == ENOBUFS && ++refusals < batch)
                std::this_thread::yield();
            else
                throw Error("cannot send: {}", describe_errno());
        }
    }

    Fd socket_;
    std::vector<Bytes> frames_;
    std::vector<iovec> parts_;
    std::vector<mmsghdr> messages_;
};

/// Keeps a program on a host's "in" or "out", and this thread in that host, where a filter must also be removed.
class Attached {
public:
    Attached(EntryPoints program, const Host& host, Direction direction)
        : visit_(host),
          attachment_(attach_tc(program, interface_of(host, direction == Direction::egress ? "out" : "in"), direction,
                                TcApi::automatic, log::warn_of))
    {}

    /// At XDP, on "in".
    Attached(EntryPoints program, const Host& host)
        : visit_(host), attachment_(attach_xdp(program, interface_of(host, "in")))
    {}

private:
    Host::Visit visit_;
    std::unique_ptr<Attachment> attachment_;
};

/// The marker at price 0.5 for the router's "out", and a program that does nothing, to put in its place.
struct Programs {
    explicit Programs(const Host& router, Hook hook = Hook::tc, const std::string& flags = "") : marker(hook)
    {
        marker.configure(settings_from<AgentSettings>("--dev out --to any " + plain(flags)));
        marker.set_levels(
            {{unsigned(interface_of(router, "out").index), PM_FULL_SCALE / 2, {39'000, 39'000, 39'000}, true, 1}});
    }

    EntryPoints fresh_marker()
    {
        marker.renew_lease();
        return marker.program().entry_points();
    }

    void check_it_marked() const
    {
        if (const pm_marker_cpu counts = marker.counters(); counts.outcomes[PM_MARKED] < 1000 || counts.stale > 0)
            throw Error("the marker did not mark, so the wrong code was timed");
    }

    Marker marker;
    std::shared_ptr<bench_empty_bpf> empty_skeleton = load_skeleton<bench_empty_bpf>("empty");
    EntryPoints empty = EntryPoints::of(*empty_skeleton);
};

inline Rounds percent(Rounds shares)
{
    for (double& share : shares)
        share *= 100;
    return shares;
}

/// Lets a Generator's frames through the chain's router. The far end drops each at once, as it lacks their MAC address.
inline void open_router(const Chain& chain)
{
    chain[1].run("ip link set in address 02:00:00:00:00:02");
    chain[1].run("ip neigh add 198.18.1.2 lladdr 02:00:00:00:00:09 dev out");
    chain[1].run("ip route add 198.19.0.0/16 via 198.18.1.2");
}

} // namespace pricemark::test
