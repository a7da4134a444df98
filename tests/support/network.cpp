#include "tests/support/network.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>

#include <cmath>

#include "common/system/socket.h"
#include "common/text/strings.h"
#include "lab/statistics.h"

namespace pricemark::test {
namespace {

std::optional<double> value_in(std::string_view page, std::string_view name, std::string_view labels)
{
    for (const std::string_view line : split(page, '\n'))
        if (line.substr(0, line.find_first_of("{ ")) == name && line.find(labels) != std::string_view::npos)
            return std::stod(std::string(line.substr(line.rfind(' '))));
    return std::nullopt;
}

struct Shown {
    double price = NAN;
    double width = NAN;
};

/// A price among the metrics: that of a path or of a flow.
struct Series {
    std::string name;
    std::string labels;
};

Series of_path(const std::string& src)
{
    return {"pricemark_path_price", fmt::format("src=\"{}\"", src)};
}

Shown shown_price(const Service& receiver, const Series& series)
{
    const std::string page = receiver.get("/metrics");
    const auto value = [&](const char* suffix) {
        return value_in(page, series.name + suffix, series.labels).value_or(NAN);
    };
    return {value(""), value("_upper") - value("_lower")};
}

double once_settled(const Service& receiver, const Series& series, double width)
{
    Shown shown;
    EXPECT_TRUE(eventually([&] { return (shown = shown_price(receiver, series)).width <= width; }, 50s))
        << receiver.status();
    fmt::print("price of {}: {:.4f}, bounds {:.4f} apart\n", series.labels, shown.price, shown.width);
    return shown.price;
}

testing::AssertionResult comes_to_and_keeps(const Flow& flow, double least, double most,
                                            const std::vector<Seconds>& windows)
{
    const auto rate_of_window = [&](Seconds length) {
        const auto [bytes, time] = std::pair(flow.received_bytes(), now());
        std::this_thread::sleep_for(length);
        return BitRate::of(flow.received_bytes() - bytes, now() - time).bits_per_second;
    };
    double rate = 0;
    if (!eventually([&] { return (rate = rate_of_window(500ms)) >= least && rate <= most; }))
        return testing::AssertionFailure() << "it runs at " << rate;
    std::vector<double> rates;
    std::ranges::transform(windows, std::back_inserter(rates), rate_of_window);
    const double then = quantile_of(rates, 0.5);
    if (then > most || then < least)
        return testing::AssertionFailure() << "it came to " << rate << ", and then ran at " << then;
    return testing::AssertionSuccess();
}

} // namespace

Service start(const Host& host, std::string_view arguments)
{
    return {host, pricemark(arguments)};
}

Outcome run(const Host& host, const Words& command)
{
    return host.inside([&] { return run(command); });
}

std::optional<double> metric(const Service& service, std::string_view name, std::string_view labels)
{
    return value_in(service.get("/metrics"), name, labels);
}

double settled_price(const Service& receiver, const std::string& src, double width)
{
    return once_settled(receiver, of_path(src), width);
}

double settled_flow_price(const Service& receiver, std::uint16_t src_port, double width)
{
    return once_settled(receiver, {"pricemark_flow_price", fmt::format("src_port=\"{}\"", src_port)}, width);
}

testing::AssertionResult price_becomes(const Service& receiver, const std::string& src, double expected, Seconds limit)
{
    const auto is_near = [&] {
        const Shown shown = shown_price(receiver, of_path(src));
        return std::abs(shown.price - expected) <= 0.005 && shown.width < 0.15;
    };
    return eventually(is_near, limit) ? testing::AssertionSuccess() : testing::AssertionFailure() << receiver.status();
}

testing::AssertionResult is_never_wrong(const Service& receiver, const std::string& src, double truth, Seconds span)
{
    constexpr double a_level = 1.0 / 65536;
    Json path;
    const auto is_wrong = [&] {
        path = receiver.path_from(src);
        return !path.is_null() && !path["price"].is_null() &&
               (path["lower"] > truth + a_level || path["upper"] < truth - a_level);
    };
    return eventually(is_wrong, span) ? testing::AssertionFailure() << path : testing::AssertionSuccess();
}

testing::AssertionResult runs_at(const Flow& flow, double least, double most)
{
    return comes_to_and_keeps(flow, least, most, {500ms, 500ms, 500ms});
}

testing::AssertionResult follows_sum(const Flow& flow, double rate)
{
    return comes_to_and_keeps(flow, 0.9 * rate, 1.1 * rate, {8s});
}

testing::AssertionResult follows(const Flow& flow, double rate, double tolerance)
{
    return runs_at(flow, (1 - tolerance) * rate, (1 + tolerance) * rate);
}

std::vector<double> round_trips_in(std::string_view output)
{
    std::vector<double> times;
    for (const std::string_view line : split(output, '\n'))
        if (const std::size_t at = line.find("time="); at != std::string_view::npos)
            times.push_back(std::stod(std::string(line.substr(at + 5))) / 1e3);
    return times;
}

double mean_round_trip(const std::string& output)
{
    return std::stod(std::string(split(output.substr(output.find(" = ")), '/').at(1))) / 1e3;
}

Json ask(const Chain& chain, const std::string& arguments, pm_family family)
{
    const Outcome outcome =
        run(chain.sender(), pricemark(fmt::format("{} --json {}", arguments, chain.receiver_address(family))));
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    return Json::parse(outcome.output);
}

void add_rule(const Host& host, const char* hook, const std::string& rule)
{
    host.run(fmt::format(
        "nft add table inet t ; add chain inet t c {{ type filter hook {} priority 0 ; }} ; add rule inet t c {}", hook,
        rule));
}

void lift_icmp_limits(const Chain& chain)
{
    for (unsigned k = 1; k <= chain.last(); k++)
        for (const char* limit : {"ipv4/icmp_ratelimit", "ipv6/icmp/ratelimit"})
            chain[k].sysctl(limit, "0");
}

Iperf::Iperf(const Host& from, const Host& to, const std::string& address, std::string_view flags, int port,
             std::string_view server_flags)
    : server_(to.start(words_of(fmt::format("iperf3 -s -1 -i 0.1 --forceflush -p {} {}", port, server_flags))))
{
    const auto says = [this](const char* text) {
        return eventually([&] { return server_->output().find(text) != std::string::npos; });
    };
    if (!says("listening"))
        throw Error("iperf3 does not listen: {}", server_->errors());
    client_ =
        from.start(words_of(fmt::format("iperf3 -c {} -p {} -t {:.0f} {}", address, port, 70 * patience(), flags)));
    if (!says("connected to"))
        throw Error("iperf3 does not connect: {}", client_->errors());
}

bool Iperf::flows() const
{
    const std::size_t seen = server_->output().size();
    return eventually([&] {
               const std::string since = server_->output().substr(seen);
               return since.find("KBytes") != std::string::npos || since.find("MBytes") != std::string::npos;
           }) &&
           !client_->wait(0s);
}

void PricedPath::start_all(std::string_view shared, const std::array<std::string, 4>& own)
{
    for (unsigned k = 0; k < prices.size(); k++)
        agents.push_back(
            start(chain[k + 1], fmt::format("agent --dev out --to any --price {} {} {}", prices[k], shared, own[k])));
    receiver = start(chain.receiver(), fmt::format("receiver --dev in {} {}", shared, own[3]));
}

Iperf PricedPath::iperf(pm_family family, std::string_view flags) const
{
    return {chain.sender(), chain.receiver(), chain.receiver_address(family), flags, 5201 + family};
}

double PricedPath::settled_price(pm_family family, double width) const
{
    return test::settled_price(receiver.value(), to_string(parse_address(Chain::address(0, family))), width);
}

RawSocket::RawSocket(const Host& host, const std::string& interface, bool scattered) : scattered_(scattered)
{
    const Host::Visit visit(host);
    socket_ = Fd(checked(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "open a packet socket"));
    sockaddr_ll address{};
    address.sll_family = AF_PACKET;
    address.sll_protocol = htons(ETH_P_ALL);
    address.sll_ifindex = int(if_nametoindex(interface.c_str()));
    checked(bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), "bind a packet socket");
    set_option(socket_, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
    set_option(socket_, SOL_PACKET, PACKET_VNET_HDR, int(scattered));
    set_option(socket_, SOL_SOCKET, SO_RCVTIMEO, timeval{std::lround(patience()), 0});
}

void RawSocket::send(const Bytes& frame) const
{
    // A virtio header whose hdr_len is 14.
    const Bytes bytes = scattered_ ? Bytes{0, 0, 14, 0, 0, 0, 0, 0, 0, 0} + frame : frame;
    if (::send(socket_.get(), bytes.data(), bytes.size(), 0) < 0 && errno != ENOBUFS)
        throw Error("cannot send a frame: {}", describe_errno());
}

Bytes RawSocket::receive(std::size_t size) const
{
    Bytes frame(size);
    for (ssize_t got = 0; (got = recv(socket_.get(), frame.data(), size, MSG_TRUNC)) > 0;)
        if (std::size_t(got) == size)
            return frame;
    return {};
}

void send_from_sources(const RawSocket& wire, Packet packet, unsigned first, unsigned end)
{
    packet.version = 6;
    packet.src = "2001:db8:ffff::";
    Bytes frame = packet.frame();
    for (unsigned source = first; source < end; source++) {
        std::memcpy(&frame[34], &source, sizeof source);
        wire.send(frame);
    }
}

} // namespace pricemark::test
