#include <csignal>

#include "common/cluster/directory.h"
#include "tests/kubernetes/node.h"

namespace pricemark::test {
namespace {

class LargeCluster : public RootTest {
protected:
    static constexpr unsigned pods = 20'000;

    static std::string address_of(unsigned pod) { return fmt::format("10.128.{}.{}", pod % pods / 250, pod % 250 + 1); }
    static std::string name_of(unsigned pod) { return fmt::format("pod-{}", pod); }

    void add(const ApiServer& api)
    {
        api.add_pod(fmt::format("workload-{}", next / 10), name_of(next), fmt::format("far-{}", next % 200),
                    address_of(next));
        next++;
    }
    /// Three changes: the oldest pod goes, a new one comes, and that gets its address.
    void replace_one(const ApiServer& api)
    {
        api.remove_pod(name_of(next - pods));
        add(api);
    }

    [[nodiscard]] unsigned wrong_names(const Node& node) const
    {
        const Directory directory(read_file(node.volumes.path("cluster/names")));
        unsigned wrong = 0;
        for (unsigned pod = next - pods; pod < next; pod++)
            wrong += unsigned(directory.find(address_of(pod)).value_or(Resident()).pod != "shop/" + name_of(pod));
        return wrong;
    }

    /// For 30 s, with 50 changes a second. Meanwhile the address of a real pod keeps passing to a new one in the API,
    /// and the old one stays listed. Returns the longest that the agent took to show the new name.
    Seconds churn(const ApiServer& api, const Node& node, const Pod& real)
    {
        Seconds longest{};
        std::string awaited;
        Seconds since{};
        const Seconds start = now();
        for (unsigned round = 0; round < 500; round++) {
            std::this_thread::sleep_for(start + round * 60ms - now());
            replace_one(api);
            if (awaited.empty() && round % 37 == 0 && round < 450) {
                awaited = fmt::format("real-{}", round);
                api.add_pod("real", awaited, node.name, real.address());
                since = now();
            } else if (!awaited.empty()) {
                const bool is_shown = !node.link("link_name", "node-1, to pod shop/" + awaited).empty();
                longest = std::max(longest, now() - since);
                awaited = is_shown ? "" : awaited;
            }
        }
        EXPECT_LT(now() - start, 31s) << "the server did not keep up";
        return longest;
    }

    unsigned next = 0;
};

TEST_F(LargeCluster, HasItsNamesSoonAndCheaplyAndLosesNoneInARestart)
{
    ApiServer api;
    api.install_chart(Json::object());
    Node node(api, 1);
    while (next < pods)
        add(api);
    const auto real = node.add_pod("real", "real");
    const Seconds start = now();
    node.start_names();
    ASSERT_TRUE(eventually([&] { return std::filesystem::exists(node.volumes.path("cluster/names")); }, 120s));
    fmt::print("the first list took {:.1f} s, and {:.1f} s of CPU\n", (now() - start).count(),
               cpu_time_of(node.names->pid()).count());
    EXPECT_EQ(wrong_names(node), 0);

    node.start_daemon();
    const Seconds used = cpu_time_of(node.names->pid());
    const Seconds longest = churn(api, node, *real);
    const double share = (cpu_time_of(node.names->pid()) - used) / 30s;
    EXPECT_LT(longest, 2s);
    EXPECT_LT(share, 0.05);

    // A server that has restarted has no changes from before that.
    node.names->signal(SIGSTOP);
    api.kill();
    api.start();
    for (int i = 0; i < 100; i++)
        replace_one(api);
    api.kill();
    api.start();
    node.names->signal(SIGCONT);
    EXPECT_TRUE(eventually([&] { return wrong_names(node) == 0; }, 120s));
    EXPECT_THAT(node.names->errors(), HasSubstr("pods, so their last names stay"));
    EXPECT_EQ(node.status_of_names()["pods"]["lists"], 2);
    replace_one(api);
    EXPECT_TRUE(eventually([&] { return wrong_names(node) == 0; }, 2s));
    fmt::print(
        "a name within {:.2f} s; {:.1f}% of a core; at most {:.0f} MB, and a file of {:.1f}; the daemon {:.0f} MB\n",
        longest.count(), 100 * share, megabytes_of(node.names->pid()),
        double(std::filesystem::file_size(node.volumes.path("cluster/names"))) / 1e6, megabytes_of(node.daemon->pid()));
    EXPECT_LT(megabytes_of(node.names->pid()), 100);
}

} // namespace
} // namespace pricemark::test
