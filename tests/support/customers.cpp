#include "tests/support/customers.h"

#include "common/system/socket.h"
#include "lab/statistics.h"

namespace pricemark::test {

void CustomersTest::SetUp()
{
    QueueTest::SetUp();
    if (!chain)
        return;
    for (const auto& [prefix, family] : {std::pair{"198.19.0.0/16", PM_IPV4}, {"2001:db8:c::/64", PM_IPV6}}) {
        for (const unsigned k : {0U, 1U})
            (*chain)[k].run(fmt::format("ip route add {} via {}", prefix, Chain::address(k + 1, family)));
        chain->receiver().run(fmt::format("ip route add local {} dev lo", prefix));
    }
    chain->receiver().sysctl("ipv6/ip_nonlocal_bind", "1");
    // Linux sends 64 kB at a time where the round trip is microseconds. This sizes packets as on a longer path.
    chain->sender().sysctl("ipv4/tcp_tso_rtt_log", "0");
}

std::string CustomersTest::customer(unsigned number, pm_family family)
{
    return family == PM_IPV4 ? fmt::format("198.19.{}.{}", number / 250, number % 250 + 1)
                             : fmt::format("2001:db8:c::{}", number + 1);
}

void CustomersTest::tc_batch(const std::string& lines) const
{
    router().inside([&] { Process({"tc", "-batch", "-"}, lines + "\n").finish(); });
}

void CustomersTest::add_customers(unsigned count, const std::function<double(unsigned)>& rate_of, bool filtered,
                                  double link_rate) const
{
    std::string lines = fmt::format(
        "qdisc add dev out root handle 1: htb\nclass add dev out parent 1: classid 1:1 htb rate {}mbit\n", link_rate);
    for (unsigned n = 0; n < count; n++) {
        lines += fmt::format("class add dev out parent 1:1 classid 1:{} htb rate {}mbit\n", n + 100, rate_of(n));
        if (filtered)
            lines +=
                fmt::format("filter add dev out parent 1: prio 1 protocol ip u32 match ip dst {0} flowid 1:{2}\n"
                            "filter add dev out parent 1: prio 2 protocol ipv6 u32 match ip6 dst {1} flowid 1:{2}\n",
                            customer(n), customer(n, PM_IPV6), n + 100);
    }
    tc_batch(lines);
}

void CustomersTest::start_daemons(std::string_view agent_flags, std::string_view shared)
{
    agent = start(router(), fmt::format("agent --dev out --to any {} {}", agent_flags, shared));
    receiver = start(chain->receiver(), fmt::format("receiver --dev in --per-flow {}", shared));
}

Iperf CustomersTest::datagrams(const Host& from, const std::string& address, std::string_view flags) const
{
    return {from, chain->receiver(), address, fmt::format("-u -S 2 -l 1000 {}", flags), 5300, "-B " + address};
}

const Flow& CustomersTest::bulk(const std::string& address, int backlog_bytes)
{
    return flows.emplace_back(chain->sender(), chain->receiver(), address, FlowOptions{.window_bytes = backlog_bytes});
}

const Flow& CustomersTest::trickle(const std::string& address, int dscp)
{
    return flows.emplace_back(chain->sender(), chain->receiver(), address,
                              FlowOptions{.max_rate = BitRate{400e3}, .segment_bytes = 112, .dscp = dscp});
}

Json CustomersTest::entry_of(const Json& status, const Flow& flow)
{
    const Endpoint source = SocketAddress::of(flow.sending_socket()).endpoint();
    // Connections to different customers can have the same port.
    const std::string destination = to_string(SocketAddress::of(flow.receiving_socket()).endpoint().address);
    for (const Json& path : status["paths"])
        for (const Json& each : path.value("flows", Json::array()))
            if (each["src_port"] == source.port && each["src"] == to_string(source.address) &&
                each["dst"] == destination)
                return each;
    return {};
}

testing::AssertionResult CustomersTest::shows_price(const Flow& flow, double least, double most) const
{
    Json entry;
    unsigned in_a_row = 0;
    const auto is_within = [&] {
        std::this_thread::sleep_for(50ms);
        entry = entry_of(receiver->status(), flow);
        const bool fits =
            !entry.is_null() && entry["price"].is_number() && entry["price"] >= least && entry["price"] <= most;
        return (in_a_row = fits ? in_a_row + 1 : 0) >= 5;
    };
    return eventually(is_within) ? testing::AssertionSuccess()
                                 : testing::AssertionFailure() << entry << agent->status();
}

void CustomersTest::expect_as_ping(const std::vector<Judged>& all) const
{
    const auto delay_in = [](const Json& status, const Judged& each) {
        const Json entry = entry_of(status, *each.flow);
        return entry.is_null() || entry["delay_seconds"].is_null() ? NAN : entry["delay_seconds"].get<double>();
    };
    const Seconds settled = now() + 2500ms; // for slow start to end, in a class of a few Mbit/s
    ASSERT_TRUE(eventually([&] {
        const Json status = receiver->status();
        return now() > settled &&
               std::ranges::none_of(all, [&](const Judged& each) { return std::isnan(delay_in(status, each)); });
    })) << receiver->status();

    std::vector<std::unique_ptr<Process>> pings;
    pings.reserve(all.size());
    for (const Judged& each : all)
        pings.push_back(chain->sender().start(words_of(fmt::format(
            "ping -n -c 60 -i {} -W 1 {} {}", 0.023 * std::sqrt(patience()), each.ping_flags, each.address))));
    std::vector<std::vector<double>> delays(all.size());
    std::size_t readings = 0;
    Json absent;
    for (; !pings.back()->wait(20ms * patience()); readings++) {
        const Json status = receiver->status();
        for (std::size_t i = 0; i < all.size(); i++)
            if (const double delay = delay_in(status, all[i]); !std::isnan(delay))
                delays[i].push_back(delay);
            else
                absent = entry_of(status, *all[i].flow);
    }
    for (std::size_t i = 0; i < all.size(); i++) {
        const double pinged = quantile_of(round_trips_in(pings[i]->finish()), 0.5) - all[i].not_congestion.count();
        const double shown = quantile_of(delays[i], 0.5);
        fmt::print("{}: ping {:.1f} ms, the receiver {:.1f} ms, in {} of {} readings\n", all[i].address, pinged * 1e3,
                   shown * 1e3, delays[i].size(), readings);
        EXPECT_TRUE(all[i].is_busy ? pinged >= 0.015 : pinged < 0.008) << "the queue is not as the test means it";
        EXPECT_GT(delays[i].size(), readings / 2) << absent;
        EXPECT_NEAR(shown, pinged, std::max(0.2 * pinged, 0.003)) << agent->status();
    }
}

} // namespace pricemark::test
