#include "tests/support/ecmp.h"

namespace pricemark::test {

EcmpPath::EcmpPath(std::string_view shared, double cheap_price, double dear_price)
{
    join_hosts(chain[1], "out2", chain[2], "in2");
    for (const auto& [host, link] : {std::pair{1U, "out2"}, {2U, "in2"}}) {
        chain[host].run(fmt::format("ip addr add 198.19.1.{}/30 dev {}", host, link));
        chain[host].run(fmt::format("ip addr add 2001:db8:91::{}/64 dev {} nodad", host, link));
    }
    chain[1].run("ip route replace 198.18.2.0/24 nexthop via 198.18.1.2 nexthop via 198.19.1.2");
    chain[1].run("ip route replace 2001:db8:2::/64 nexthop via 2001:db8:1::2 nexthop via 2001:db8:91::2");
    for (const char* family : {"ipv4", "ipv6"}) {
        // Policy 1 would take the hash that the sender's socket leaves on the packet, and TCP can change that.
        chain[1].sysctl(fmt::format("{}/fib_multipath_hash_fields", family), "0x0037");
        chain[1].sysctl(fmt::format("{}/fib_multipath_hash_policy", family), "3");
    }
    agent = start(chain[1], fmt::format("agent --dev out out2 --to any --price out={} out2={} {}", cheap_price,
                                        dear_price, shared));
}

bool EcmpPath::takes_dear_link(std::uint16_t port) const
{
    return chain[2].run(fmt::format("tcpdump -n -Q in -i any -c 1 tcp src port {}", port)).find(" in2 ") !=
           std::string::npos;
}

} // namespace pricemark::test
