#include "tests/support/tunnels.h"

#include "common/text/strings.h"

namespace pricemark::test {

void TunnelTest::dig(const Chain& chain, const std::string& kind)
{
    const Scratch scratch;
    std::map<unsigned, std::string> keys;
    if (kind == "wireguard")
        keys = {{1, Process({"wg", "genkey"}).finish()}, {3, Process({"wg", "genkey"}).finish()}};
    for (const unsigned k : {1U, 3U}) {
        const char* far = k == 1 ? exit : entry;
        chain[k].run(fmt::format("ip link add dug mtu 1400 type {}{}", kind,
                                 keys.empty() ? fmt::format(" remote {}", far) : ""));
        if (!keys.empty())
            chain[k].run(
                fmt::format("wg set dug listen-port 5000 private-key {} peer {} allowed-ips 0.0.0.0/0 endpoint {}:5000",
                            scratch.write("key", keys[k]), trim(Process({"wg", "pubkey"}, keys[4 - k]).finish()), far));
        chain[k].run("ip link set dug up");
        chain[k].run(fmt::format("ip addr add 198.19.0.{}/24 dev dug", k));
        chain[k].run(fmt::format("ip route add {}/32 via 198.19.0.{}", Chain::address(k == 1 ? 4 : 0), 4 - k));
    }
}

std::string TunnelTest::doctors_settings(const Chain& chain)
{
    const std::string said = run(chain[3], unprivileged(pricemark("doctor"))).output;
    const std::size_t start = said.find('`', said.find("spoil those inside"));
    EXPECT_NE(start, std::string::npos) << said;
    return said.substr(start + 1, said.find('`', start + 1) - start - 1);
}

void TunnelTest::expect_truth_or_no_price(const std::string& kind, const std::string& signals)
{
    SCOPED_TRACE(kind + " " + signals);
    const Chain chain(3);
    dig(chain, kind);
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address(),
                         fmt::format("-l 100 -N -b {:.0f}K", 1600 / patience()));
    for (const std::string& shared : {signals, signals + " " + doctors_settings(chain)}) {
        const Service beneath = start(chain[2], "agent --dev out --to any --price 0.7 " + shared);
        const Service receiver = start(chain.receiver(), "receiver --dev in " + shared);
        if (shared == signals) {
            EXPECT_TRUE(eventually([&] { return receiver.path_from(Chain::address(0))["state"] == "inconsistent"; }));
            EXPECT_TRUE(is_never_wrong(receiver, Chain::address(0), 0.7, 1s));
        }
        const Service before = start(chain.sender(), "agent --dev out --to any --price 0.3 " + shared);
        if (shared == signals) { // true marks now come among the false ones
            Json path;
            const auto has_price = [&] { return (path = receiver.path_from(Chain::address(0)))["price"].is_number(); };
            EXPECT_FALSE(eventually(has_price, 2s)) << path;
            continue;
        }
        EXPECT_NEAR(settled_price(receiver, Chain::address(0), 0.01), 0.7, 0.01);
        EXPECT_THAT(run(chain[3], unprivileged(pricemark("doctor " + shared))).output, HasSubstr("prices are carried"));
    }
}

} // namespace pricemark::test
