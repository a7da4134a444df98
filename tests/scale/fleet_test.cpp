#include <list>

#include "lab/net/flow.h"
#include "tests/support/prometheus.h"

namespace pricemark::test {
namespace {

/// Paths with an agent on every router, all on one management network with a Prometheus.
class Fleet : public RootTest {
protected:
    struct Expected {
        std::string instance;
        double price = 0;
        double tolerance = 0;
        std::string to_be_named; ///< the agent of the link that is to be named, if any is
    };

    /// Returns the address to listen on.
    std::string manage(const Host& host)
    {
        const std::string port = fmt::format("port{}", ++managed);
        join_hosts(*monitor, port, host, "manage");
        monitor->run(fmt::format("ip link set {} master br0", port));
        host.run(fmt::format("ip addr add 198.19.0.{}/24 dev manage", managed + 1));
        return fmt::format("198.19.0.{}:9700", managed + 1);
    }

    void add_path(unsigned routers, const std::string& scheme)
    {
        const Chain& chain = chains.emplace_back(routers);
        hosts += routers + 2;
        double sum = 0;
        double highest = 0;
        std::string to_be_named;
        const bool sums = scheme == "ram";
        const char* shared = sums ? "--scheme ram" : "--signals all";
        const unsigned worst = 1 + managed * 7 % routers;
        for (unsigned k = 1; k <= routers; k++) {
            // One link stands out, since about equal ones are not named.
            const double price = k == worst ? (managed % 30 + 60) / 100.0 : (managed * 37 % 43 + 1) / 100.0;
            sum += price;
            highest = std::max(highest, price);
            agents.push_back(manage(chain[k]));
            if (k == worst && !sums)
                to_be_named = agents.back();
            services.push_back(
                start(chain[k], fmt::format("agent --dev out --to any --price {} {} --listen {} {}", price,
                                            sums ? shared : fmt::format("{} --link-id {}", shared, managed * 811),
                                            agents.back(), k % 3 == 0 ? PricedPath::xdp : "")));
        }
        receivers.push_back(manage(chain.receiver()));
        services.push_back(
            start(chain.receiver(), fmt::format("receiver --dev in {} --listen {}", shared, receivers.back())));
        expected.push_back({receivers.back(), sums ? sum : highest, sums ? 0.03 * sum : 0.005, to_be_named});
        chain.sender().run("ip link set out gso_max_segs 1");
        flows.emplace_back(chain.sender(), chain.receiver(), chain.receiver_address(),
                           FlowOptions{.max_rate = BitRate{sums ? 5e6 : 1e6}, .segment_bytes = 140});
    }

    std::optional<Host> monitor;
    unsigned managed = 0;
    unsigned hosts = 0;
    std::list<Chain> chains;
    std::list<Service> services;
    std::list<Flow> flows;
    Words agents;
    Words receivers;
    std::vector<Expected> expected;
};

TEST_F(Fleet, OnePrometheusShowsTheRightPriceForEveryPath)
{
    monitor.emplace();
    monitor->run("ip link add br0 up type bridge");
    monitor->run("ip addr add 198.19.0.1/24 dev br0");
    add_path(20, "dmtm");
    add_path(20, "dmtm");
    add_path(20, "ram");
    for (const unsigned routers : {1, 2, 3, 4})
        add_path(routers, "dmtm");
    ASSERT_GE(hosts, 64);

    const Prometheus prometheus(*monitor, agents, receivers, "2s");
    const auto value = [&](const std::string& query) {
        const Json result = prometheus.query(query);
        return result.empty() ? NAN : std::stod(result[0]["value"][1].get<std::string>());
    };
    ASSERT_TRUE(eventually([&] { return value("sum(up)") == managed; }, 60s));
    for (const Expected& path : expected) {
        const std::string labels = fmt::format("{{instance=\"{}\"}}", path.instance);
        // For RAM, bounds this close make the tolerance 4.6 standard errors.
        EXPECT_TRUE(eventually(
            [&] {
                return value(fmt::format("pricemark_path_price_upper{0} - pricemark_path_price_lower{0}", labels)) <=
                       path.tolerance;
            },
            120s));
        fmt::print("{}: {:.4f} for {:.4f}\n", path.instance, value("pricemark_path_price" + labels), path.price);
        EXPECT_NEAR(value("pricemark_path_price" + labels), path.price, path.tolerance);
        if (path.to_be_named.empty())
            continue;
        const std::string named =
            fmt::format("pricemark_link_info and on (link_id) pricemark_path_bottleneck{}", labels);
        ASSERT_TRUE(eventually([&] { return !prometheus.query(named).empty(); }, 120s)) << path.instance;
        const Json links = prometheus.query(named);
        ASSERT_EQ(links.size(), 1);
        EXPECT_EQ(links[0]["metric"]["instance"], path.to_be_named);
    }
    fmt::print("{} hosts, {} targets, {} series; {} from an agent with one link, {} from a receiver with one path\n",
               hosts, managed, value("sum(scrape_samples_scraped)"),
               value("max(scrape_samples_scraped{job='pricemark-agent'})"),
               value("max(scrape_samples_scraped{job='pricemark-receiver'})"));
}

} // namespace
} // namespace pricemark::test
