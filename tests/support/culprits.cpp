#include "tests/support/culprits.h"

#include <arpa/inet.h>

#include <csignal>
#include <random>
#include <span>

#include "common/system/socket.h"

namespace pricemark::test {
namespace {

/// What a capture of `-i any` holds of a TCP or UDP packet.
struct Captured {
    QueueCapture::Hosts hosts;
    std::string flow;      ///< without its source address, which NAT changes
    std::uint32_t number;  ///< TCP's sequence, or the start of UDP's payload
    unsigned payload_size; ///< 0 for anything else
    bool is_leaving;
};

Captured read_captured(std::span<const std::uint8_t> frame, unsigned length)
{
    constexpr unsigned cooked = 20;
    if (frame.size() < cooked + 40)
        return {};
    const auto ip = frame.subspan(cooked);
    const bool is_ipv4 = ip[0] == 0x45;
    const unsigned header = is_ipv4 ? 20 : 40;
    const unsigned protocol = ip[is_ipv4 ? 9 : 6];
    if ((!is_ipv4 && ip[0] >> 4 != 6) || (protocol != 6 && protocol != 17) || ip.size() < header + 20)
        return {};
    const auto address = [&](std::size_t at) {
        std::array<char, INET6_ADDRSTRLEN> text{};
        return std::string(inet_ntop(is_ipv4 ? AF_INET : AF_INET6, &ip[at], text.data(), text.size()));
    };
    const auto word = [&](std::size_t at) {
        return std::uint32_t(ip[header + at] << 24 | ip[header + at + 1] << 16 | ip[header + at + 2] << 8 |
                             ip[header + at + 3]);
    };
    const QueueCapture::Hosts hosts = {address(is_ipv4 ? 12 : 8), address(is_ipv4 ? 16 : 24)};
    return {hosts, fmt::format("{} {}", hosts.second, word(0)), word(protocol == 6 ? 4 : 8),
            length - cooked - header - (protocol == 6 ? ip[header + 12] / 16U * 4 : 8), frame[10] == 4};
}

} // namespace

std::jthread about_every(Seconds period, std::function<void()> act)
{
    return std::jthread([period, act = std::move(act)](const std::stop_token& stop) {
        std::mt19937 random(1);
        for (Seconds next = now(), end = next + 300s; !stop.stop_requested() && next < end;) {
            act();
            next = std::max(next + period * std::uniform_real_distribution(0.9, 1.1)(random), now() - period);
            std::this_thread::sleep_for(next - now());
        }
    });
}

std::jthread send_steadily(const Host& host, const Words& sources, const std::string& destination, BitRate rate)
{
    const SocketAddress to(Endpoint{parse_address(destination), 0});
    const int family = to.get()->sa_family;
    const auto raw =
        std::make_shared<Fd>(host.inside([&] { return socket(family, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_RAW); }));
    set_option(*raw, SOL_SOCKET, SO_SNDBUFFORCE, 4 << 20);
    std::vector<Bytes> packets;
    for (const std::string& source : sources)
        packets.push_back(Packet{.version = family == AF_INET ? 4 : 6,
                                 .ecn = not_ect,
                                 .protocol = 17,
                                 .transport = udp(Bytes(family == AF_INET ? 972 : 952, 0)),
                                 .src = source,
                                 .dst = destination}
                              .ip());
    constexpr int at_once = 2;
    return about_every(rate.time_to_send(at_once * 1014), [=, sent = 0U]() mutable {
        for (int i = 0; i < at_once; i++) {
            Bytes& packet = packets[sent++ % packets.size()];
            std::ranges::copy(number(sent, 4), &packet[family == AF_INET ? 28 : 48]);
            sendto(raw->get(), packet.data(), packet.size(), MSG_DONTWAIT, to.get(), to.size());
        }
    });
}

QueueCapture::QueueCapture(const Host& router)
    : tcpdump_(router.start(
          words_of("tcpdump -Z root --immediate-mode -i any -y LINUX_SLL2 -B 32768 -s 96 -w " + scratch_.path("both"))))
{
    if (!eventually([&] { return tcpdump_->errors().find("listening") != std::string::npos; }))
        throw Error("tcpdump did not start: {}", tcpdump_->errors());
}

QueueCapture::Sums QueueCapture::finish()
{
    tcpdump_->signal(SIGINT);
    tcpdump_->finish();
    struct Record {
        std::uint32_t seconds, microseconds, captured, length;
    };
    constexpr std::size_t file_header = 24;
    const std::string file = read_file(scratch_.path("both"));
    Sums sums;
    std::map<std::string, std::map<std::uint32_t, std::pair<double, Hosts>>> arrivals;
    Record record{};
    for (std::size_t at = file_header; at < file.size(); at += sizeof record + record.captured) {
        std::memcpy(&record, &file[at], sizeof record);
        const Captured packet = read_captured(
            {reinterpret_cast<const std::uint8_t*>(&file[at + sizeof record]), record.captured}, record.length);
        const double time = record.seconds % 1'000'000 + record.microseconds / 1e6;
        if (packet.payload_size == 0)
            continue;
        auto& of_flow = arrivals[packet.flow];
        if (!packet.is_leaving) {
            of_flow[packet.number] = {time, packet.hosts};
            sums.largest = std::max(sums.largest, record.length);
        } else if (const auto after = of_flow.upper_bound(packet.number); after != of_flow.begin()) {
            const auto& [arrived, hosts] = std::prev(after)->second; // a large packet may have been cut
            sums.caused[hosts] += record.length * (time - arrived);
            sums.bytes[hosts] += record.length;
        }
    }
    return sums;
}

double QueueCapture::Sums::share_of(const Hosts& hosts, const std::string& to) const
{
    double all = 0;
    for (const auto& [each, sum] : caused)
        all += to.empty() || each.second == to ? sum : 0;
    return caused.at(hosts) / all;
}

void CulpritsTest::SetUp()
{
    CustomersTest::SetUp();
    if (!chain)
        return;
    backup = chain->add_side_host(1);
    backup.host->run("ip route add 198.19.0.0/16 via 198.18.1.5");
    names =
        " --names " + scratch.write("names", fmt::format("{} api\n{} backup\n{} store\nlink 7 uplink\n",
                                                         Chain::address(0), backup.address, chain->receiver_address()));
}

void CulpritsTest::masquerade() const
{
    router().run("nft add table ip n ; add chain ip n p { type nat hook postrouting priority 100 ; } ; add rule ip n p "
                 "oif out masquerade");
}

void CulpritsTest::back_up(Seconds length, const std::string& to, const FlowOptions& options) const
{
    const Flow flow(*backup.host, chain->receiver(), to, options);
    std::this_thread::sleep_for(length);
}

} // namespace pricemark::test
