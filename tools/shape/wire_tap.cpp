#include "tools/shape/wire_tap.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/mman.h>

#include <atomic>

#include "common/system/socket.h"

namespace pricemark {
namespace {

constexpr unsigned tap_frame = 256;     // bytes, which leave 176 of the packet
constexpr unsigned tap_frames = 16'384; // 800,000 packets a second, if it is read every 20 ms
constexpr unsigned tap_block = 1U << 16;
constexpr std::size_t tap_size = std::size_t(tap_frame) * tap_frames;

} // namespace

WireTap::WireTap(int ifindex) : socket_(socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0))
{
    if (!socket_)
        throw Error("--shape cannot open its packet socket: {}. It needs root, or CAP_NET_RAW", describe_errno());
    set_option(socket_, SOL_PACKET, PACKET_VERSION, int(TPACKET_V2));
    set_option(socket_, SOL_PACKET, PACKET_RX_RING,
               tpacket_req{tap_block, tap_size / tap_block, tap_frame, tap_frames});
    const sockaddr_ll device = {AF_PACKET, htons(ETH_P_ALL), ifindex, 0, 0, 0, {}};
    checked(bind(socket_.get(), reinterpret_cast<const sockaddr*>(&device), sizeof device), "bind a packet socket");
    void* ring = mmap(nullptr, tap_size, PROT_READ | PROT_WRITE, MAP_SHARED, socket_.get(), 0);
    if (ring == MAP_FAILED)
        throw Error("cannot map the ring of a packet socket: {}", describe_errno());
    ring_ = static_cast<std::uint8_t*>(ring);
}

WireTap::~WireTap()
{
    munmap(ring_, tap_size);
}

void WireTap::read(const std::function<void(Packet&)>& visit)
{
    const auto wall_ahead =
        std::chrono::system_clock::now().time_since_epoch() - std::chrono::steady_clock::now().time_since_epoch();
    const Seconds latest = now() + 20ms; // the wall clock may have been set meanwhile
    for (unsigned i = 0; i < tap_frames; i++, next_ = (next_ + 1) % tap_frames) {
        std::uint8_t* frame = ring_ + next_ * tap_frame;
        auto& header = *reinterpret_cast<tpacket2_hdr*>(frame);
        const auto& link = *reinterpret_cast<const sockaddr_ll*>(frame + TPACKET_ALIGN(sizeof header));
        const std::atomic_ref status(header.tp_status);
        if ((status.load(std::memory_order_acquire) & TP_STATUS_USER) == 0)
            return;
        last_ = within(header.tp_sec * 1s + header.tp_nsec * 1ns - wall_ahead, last_, latest);
        Packet packet = {link.sll_pkttype == PACKET_OUTGOING ? outward : inward,
                         last_,
                         ntohs(link.sll_protocol),
                         {frame + header.tp_net, header.tp_snaplen, header.tp_len}};
        visit(packet);
        status.store(TP_STATUS_KERNEL, std::memory_order_release);
    }
}

} // namespace pricemark
