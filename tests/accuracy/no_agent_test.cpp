// Queues with no agent, under CUBIC with nothing to limit its window, against ping.
#include <csignal>
#include <fstream>

#include "common/text/strings.h"
#include "tests/support/unpriced.h"

namespace pricemark::test {
namespace {

class NoAgent : public PastAnAgent {
protected:
    /// For some 15 s.
    void expect_found_throughout(const std::string& address) const
    {
        expect_finding("at a link with no agent");
        for (int i = 0; i < 6; i++) {
            expect_measured_as_ping(address);
            EXPECT_TRUE(path()["signals"]["spare"]["value"].is_null());
            EXPECT_EQ(path()["signals"]["bottleneck"]["state"], "elsewhere");
        }
    }
};

TEST_F(NoAgent, AFullQueueIsMeasuredAndThenExplainedByItsAgent)
{
    chain->shape(2, {20e6}, 55ms);
    start_all();
    {
        const Flow flow(chain->sender(), chain->receiver(), chain->receiver_address());
        expect_found_throughout(chain->receiver_address());
        fmt::print("{}", run(chain->receiver(), pricemark("status")).output);
    }
    const Service second = start((*chain)[2], "agent --dev out --to any --signals all");
    const Flow flow(chain->sender(), chain->receiver(), chain->receiver_address());
    ASSERT_TRUE(eventually([&] { return flow.received_bytes() > 5e6; }));
    for (int i = 0; i < 6; i++) {
        expect_measured_as_ping(chain->receiver_address());
        const Json unexplained = path()["measured"]["unexplained_seconds"];
        EXPECT_TRUE(unexplained.is_number() && unexplained < 0.002) << path();
    }
    fmt::print("{}", run(chain->receiver(), pricemark("status")).output);
}

TEST_F(NoAgent, AQueueUnderATunnelIsMeasuredThoughTheTunnelsOwnDeviceIsCalm)
{
    const Scratch scratch;
    const std::array ends = {1U, 3U};
    // The devices' sockets are files, which namespaces share.
    const auto device = [](unsigned host) { return fmt::format("wg{}x{}", host, getpid()); };
    std::map<unsigned, std::string> public_keys;
    std::vector<std::unique_ptr<Process>> daemons;
    for (const unsigned k : ends) {
        const std::string key = run({"wg", "genkey"}).output;
        std::ofstream(scratch.path(device(k))) << key;
        public_keys[k] = trim(run({"wg", "pubkey"}, key).output);
        daemons.push_back((*chain)[k].start({"wireguard-go", "-f", device(k)}));
        ASSERT_TRUE(eventually([&] {
            return run((*chain)[k], {"wg", "show", device(k)}).status == 0;
        })) << daemons.back()->errors();
    }
    for (const unsigned k : ends) {
        const Host& host = (*chain)[k];
        host.run(fmt::format("wg set {} private-key {} listen-port 51820 peer {} allowed-ips 0.0.0.0/0 {}", device(k),
                             scratch.path(device(k)), public_keys[4 - k],
                             k == 1 ? "endpoint " + chain->receiver_address() + ":51820" : ""));
        host.run(fmt::format("ip address add 198.19.0.{}/24 dev {}", k, device(k)));
        host.run(fmt::format("ip link set {} up", device(k)));
    }
    chain->sender().run("ip route add 198.19.0.0/24 via " + Chain::address(1));
    chain->receiver().run(fmt::format("ip route add {} dev {}", source, device(3)));
    chain->shape(2, {20e6}, 55ms);
    start_all(device(1), device(3));
    chain->sender().run("ping -c 1 -w 10 198.19.0.3");
    const Flow flow(chain->sender(), chain->receiver(), "198.19.0.3");
    expect_found_throughout("198.19.0.3");
    for (const auto& daemon : daemons) {
        daemon->signal(SIGTERM); // so that it removes its socket
        daemon->wait(5s);
    }
}

} // namespace
} // namespace pricemark::test
