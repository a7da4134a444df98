// Beside the devices and filters that Calico and Cilium make, on a kernel without tcx; and under a runtime that bars
// BPF.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "common/cluster/directory.h"
#include "common/system/sysctl.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

/// As the kernel is, if that is old enough.
std::string without_tcx(const std::string& arguments)
{
    return arguments + (kernel_version() < std::pair(6, 6) ? "" : " --tc-api clsact");
}

/// A node whose pod has a routed link.
class BesideCalico : public RootTest {
protected:
    void SetUp() override
    {
        RootTest::SetUp();
        if (IsSkipped() || HasFailure())
            return;
        chain.emplace(0);
        pod.emplace();
        join_hosts(node(), "cali1", *pod, "eth0");
        node().sysctl("ipv4/ip_forward", "1");
        node().run(fmt::format("ip route add {} dev cali1", pod_address));
        pod->run(fmt::format("ip addr add {}/32 dev eth0", pod_address));
        pod->run(fmt::format("ip route add default via {} dev eth0 onlink", chain->receiver_address()));
        chain->sender().run(fmt::format("ip route add {} via {}", pod_address, chain->receiver_address()));
    }

    [[nodiscard]] const Host& node() const { return chain->receiver(); }

    void limit_downloads() const { node().run("tc qdisc add dev cali1 root handle 1: " + token_bucket({4e6}, 200ms)); }

    void limit_uploads() const
    {
        node().run("ip link add bwcali1 up type ifb");
        node().run("tc qdisc add dev cali1 ingress");
        node().run("tc filter add dev cali1 parent ffff: prio 1 protocol all u32 match u32 0 0 action mirred egress "
                   "redirect dev bwcali1");
        node().run("tc qdisc add dev bwcali1 root handle 1: " + token_bucket({4e6}, 200ms));
    }

    static Json link_of(const Json& agent, const std::string& dev)
    {
        for (const Json& link : agent.at("links"))
            if (link.at("dev") == dev)
                return link;
        return Json::object();
    }

    static constexpr const char* pod_address = "198.19.0.2";
    std::optional<Chain> chain;
    std::optional<Host> pod;
};

TEST_F(BesideCalico, LimitsCanBeAddedToARunningPodAndItsPathsAndLinksShowThem)
{
    const Scratch scratch;
    const std::string names =
        scratch.write("names", fmt::format("{}shop/db\tshop/db-1\tn\t{}\n", Directory::heading, pod_address));
    const Service daemon = start(node(), without_tcx("run --history off --to any --node n --cluster " + names));
    const auto link = [&](const char* dev) { return link_of(daemon.status().at("agent"), dev); };
    limit_downloads();
    {
        const Flow flow(chain->sender(), *pod, pod_address, {.window_bytes = 20'000});
        ASSERT_TRUE(eventually([&] {
            return link("cali1").value("/fillers/0/src"_json_pointer, "") == Chain::address(0);
        })) << link("cali1")
            << daemon.process().errors();
        const double truth = mean_round_trip(chain->sender().run(fmt::format("ping -q -c 10 -i 0.05 {}", pod_address)));
        const Json paths = daemon.status().at("receiver").at("paths");
        EXPECT_GT(truth, 0.02);
        EXPECT_NEAR(number_at(paths.at(0).at("wait"), "seconds").value_or(0), truth, 0.3 * truth) << paths;
        EXPECT_EQ(text_at(paths.at(0).at("wait"), "link_name"), "n, to pod shop/db-1") << paths;
    }
    limit_uploads();
    const Flow upload(*pod, chain->sender(), Chain::address(0), {.window_bytes = 20'000});
    EXPECT_TRUE(eventually([&] {
        const Json limit = link("bwcali1");
        return text_at(limit, "link_name") == "n, from pod shop/db-1" && number_at(limit, "delay_seconds") > 0.02;
    })) << link("bwcali1");
    EXPECT_TRUE(link("cali1")["price"].is_number()) << link("cali1");

    // The receiver has made this one's clsact, and the agent leaves it last.
    const auto markers = [&] { return split(node().run("tc filter show dev in egress"), '\n').size(); };
    const std::size_t before = markers();
    node().run("tc qdisc add dev in root pfifo");
    EXPECT_TRUE(eventually([&] { return markers() > before; }));
    daemon.process().signal(SIGTERM);
    EXPECT_EQ(daemon.process().wait(60s), 0);
    EXPECT_THAT(node().run("tc qdisc show"), Not(HasSubstr("clsact")));
}

TEST_F(BesideCalico, AnAgentLeavesALinkAloneUntilItHasAQueueAndSaysWhereItCannotMark)
{
    const Service agent = start(node(), without_tcx("agent --dev in* cali* --to any"));
    const auto has_clsact = [&](const std::string& dev) {
        return node().run("tc qdisc show dev " + dev).find("clsact") != std::string::npos;
    };
    EXPECT_FALSE(has_clsact("in"));
    limit_downloads();
    node().run("tc qdisc add dev in root " + token_bucket({4e6}, 200ms));
    EXPECT_TRUE(eventually([&] { return has_clsact("in"); }));
    limit_uploads();
    EXPECT_TRUE(eventually([&] { return metric(agent, "pricemark_link_doubt", "spared") == 1; }));
    EXPECT_EQ(metric(agent, "pricemark_link_priced", "cali1"), 1);
}

using BesideCilium = RootTest;

/// Each has priority 1, and ends the chain.
void add_ciliums_filters(const Host& host)
{
    std::string lines = "qdisc replace dev in clsact\n";
    for (const char* direction : {"ingress", "egress"})
        lines += fmt::format(
            "filter replace dev in {} prio 1 handle 1 protocol all bpf bytecode '1,6 0 0 4294967295'\n", direction);
    host.inside([&] { return Process({"tc", "-batch", "-"}, lines).finish(); });
}

TEST_F(BesideCilium, BothDirectionsAreSeenInEitherOrderOfStarting)
{
    for (const bool is_cilium_first : {true, false}) {
        const Chain chain(0);
        if (is_cilium_first)
            add_ciliums_filters(chain.receiver());
        std::optional<Service> receiver = start(chain.receiver(), without_tcx("receiver --dev in"));
        add_ciliums_filters(chain.receiver());
        const auto is_first = [&](const std::string& direction) {
            const std::string filters = chain.receiver().run("tc filter show dev in " + direction);
            return filters.find("direct-action") < filters.find("bytecode");
        };
        EXPECT_TRUE(eventually([&] { return is_first("ingress") && is_first("egress"); }));
        const Flow flow(chain.sender(), chain.receiver(), chain.receiver_address(), {.max_rate = BitRate{1e6}});
        EXPECT_TRUE(eventually([&] {
            return receiver->path_from(Chain::address(0))["measured"]["round_trip_seconds"].is_number();
        })) << is_cilium_first
            << receiver->status();
        receiver->process().signal(SIGTERM);
        EXPECT_EQ(receiver->process().wait(60s), 0);
        EXPECT_THAT(chain.receiver().run("tc filter show dev in ingress"),
                    AllOf(HasSubstr("bytecode"), Not(HasSubstr("direct-action"))));
    }
}

TEST_F(BesideCilium, DoctorNamesAFilterThatKeepsTheFirstPlace)
{
    const Chain chain(0);
    add_ciliums_filters(chain.receiver());
    chain.receiver().run("ip link add other type bridge");
    chain.receiver().run("tc qdisc add dev other clsact");
    chain.receiver().run("tc filter add dev other ingress prio 1 protocol all u32 match u32 0 0 classid 1:1");
    EXPECT_THAT(run(chain.receiver(), pricemark(without_tcx("doctor"))).output,
                AllOf(HasSubstr("other: has a tc filter that runs before"), Not(HasSubstr("in: has a tc filter"))));
}

using Runtimes = RootTest;

/// For this thread, and the processes that it starts.
void refuse_bpf(int error)
{
    std::array<sock_filter, 4> steps = {{{BPF_LD | BPF_W | BPF_ABS, 0, 0, offsetof(seccomp_data, nr)},
                                         {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, SYS_bpf},
                                         {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ERRNO | unsigned(error)},
                                         {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW}}};
    const sock_fprog program = {steps.size(), steps.data()};
    ASSERT_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
}

TEST_F(Runtimes, ThatBarBpfAreBlamedAndNotTheCapabilities)
{
    const Host host;
    for (const auto& each : {std::pair(EPERM, "seccompProfile"), {EACCES, "seLinuxOptions"}})
        std::jthread([&] {
            refuse_bpf(each.first);
            const auto is_right = AllOf(HasSubstr(each.second), Not(HasSubstr("CAP_BPF")));
            EXPECT_THAT(run(host, pricemark("run --history off")).errors, is_right);
            EXPECT_THAT(run(host, pricemark("doctor")).output, is_right);
        }).join();
}

} // namespace
} // namespace pricemark::test
