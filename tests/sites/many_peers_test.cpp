#include "lab/statistics.h"
#include "tests/support/peers.h"

namespace pricemark::test {
namespace {

double bytes_on(const Host& host, const char* device)
{
    const Json counts = Json::parse(host.run(fmt::format("ip -j -s link show {}", device))).at(0).at("stats64");
    return counts["rx"]["bytes"].get<double>() + counts["tx"]["bytes"].get<double>();
}

// A reflector answers one source only 250 times a second, so eight hosts share the addresses.
TEST_F(RootTest, AThousandPeersCostLittleAndStayUnderTheCapAndGetAnswersAtOnce)
{
    Chain chain(1);
    std::vector<Service> reflectors;
    std::string peers;
    for (unsigned i = 0; i < 8; i++) {
        const Chain::Side side = chain.add_side_host(1);
        side.host->run(fmt::format("ip route add local 198.19.{}.0/24 dev lo", i));
        chain[1].run(fmt::format("ip route add 198.19.{}.0/24 via {}", i, side.address));
        reflectors.push_back(start(*side.host, "receiver --dev out --signals all --reflect --from any"));
        for (unsigned k = 1; k <= 125; k++)
            peers += fmt::format(" --peer 198.19.{}.{}", i, k);
    }
    chain.sender().run("ip route add 198.19.0.0/16 via " + Chain::address(1));
    const Service receiver = start(chain.sender(), "receiver --dev out --signals all" + peers);
    const pid_t process = receiver.process().pid();
    for (const char* phase : {"at the start", "later"}) {
        const auto [time, cpu_time, bytes] = std::tuple(now(), cpu_time_of(process), bytes_on(chain.sender(), "out"));
        std::this_thread::sleep_for(15s);
        const double share = (cpu_time_of(process) - cpu_time) / (now() - time);
        const BitRate rate = BitRate::of(bytes_on(chain.sender(), "out") - bytes, now() - time);
        const Seconds unscraped = cpu_time_of(process);
        const std::size_t page = receiver.get("/metrics").size();
        fmt::print("{}: {:.1f}% of a core, {}, {:.0f} MB of memory. A scrape has {:.1f} MB, and takes {}\n", phase,
                   100 * share, to_string(rate), megabytes_of(process), double(page) / 1e6,
                   to_string(cpu_time_of(process) - unscraped));
        EXPECT_LT(share, 0.05);
        EXPECT_LT(rate.bits_per_second, 1e6);
    }
    const Json paths = receiver.status()["paths"];
    EXPECT_EQ(std::ranges::count_if(paths, [](const Json& path) { return measured_delay(path) < 0.002; }), 2000);

    std::vector<double> times;
    for (unsigned k = 1; k <= 50; k++) {
        const Words get = unprivileged(pricemark(fmt::format("get 198.19.7.{} --max-delay 20ms", k)));
        const Seconds start = now();
        const auto asking = chain.sender().start(get);
        while (!asking->wait(100us) && now() < start + 5s) { // one long wait looks too seldom
        }
        times.push_back((now() - start).count());
        EXPECT_EQ(asking->wait(0s), 0);
    }
    fmt::print("get takes {:.1f} ms, and at most {:.1f}\n", 1e3 * quantile_of(times, 0.5),
               1e3 * std::ranges::max(times));
    EXPECT_LT(quantile_of(times, 0.9), 0.02);
}

} // namespace
} // namespace pricemark::test
