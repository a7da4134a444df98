// This release beside the last one, whose binary the environment names as RELEASED.
#include <set>

#include "common/text/strings.h"
#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

enum class Release { last, present };

class Mixed : public QueueTest {
protected:
    static Words command(Release release, const std::string& arguments)
    {
        Words words = pricemark(arguments);
        const char* released = std::getenv("RELEASED");
        if (released == nullptr)
            throw Error("RELEASED must name the last release's binary. Run `make test-upgrade`");
        words[0] = release == Release::last ? released : words[0];
        return words;
    }

    void start_both(Release of_agent, const std::string& agent_flags, const std::string& receiver_flags)
    {
        agent.reset();
        receiver.reset();
        agent.emplace(router(), command(of_agent, "agent --dev out --to any --link-id 7 " + agent_flags));
        receiver.emplace(chain->receiver(), command(of_agent == Release::last ? Release::present : Release::last,
                                                    "receiver --dev in --reflect --from any " + receiver_flags));
    }

    [[nodiscard]] Iperf traffic(const char* flags) const
    {
        return {chain->sender(), chain->receiver(), chain->receiver_address(), flags};
    }
    [[nodiscard]] Json path() const { return receiver->path_from(Chain::address(0)); }

    std::optional<Service> agent;
    std::optional<Service> receiver;
};

constexpr const char* tcp = "-b 10M -l 1000";
constexpr const char* udp = "-u -b 10M -l 1000 --tos 2";

TEST_F(Mixed, TheLastReleaseWithAllSignalsIsThePresentDefaultAndWithNoneItsSignalsNone)
{
    const Iperf transfer = traffic(tcp);
    for (const auto& [last, present] :
         {std::pair<std::string, std::string>{"--signals all", ""}, {"", "--signals none"}})
        for (const Release of_agent : {Release::last, Release::present}) {
            const bool is_last = of_agent == Release::last;
            start_both(of_agent, "--price 0.47 " + (is_last ? last : present), is_last ? present : last);
            EXPECT_EQ(agent->status()["fingerprint"], receiver->status()["fingerprint"]);
            EXPECT_NEAR(settled_price(*receiver, Chain::address(0)), 0.47, 0.004);
            EXPECT_TRUE(!present.empty() ||
                        eventually([&] { return path()["signals"]["bottleneck"]["link_id"] == 7; }));
        }
}

TEST_F(Mixed, WithNoSettingsNeitherOrderShowsAWrongNumber)
{
    chain->shape(1, {50e6}, 100ms); // so that the other signals have values too
    for (const char* kind : {tcp, udp}) {
        const Iperf transfer = traffic(kind);
        for (const Release of_agent : {Release::last, Release::present})
            for (const double price : {0.0, 0.02, 0.47, 0.9}) {
                start_both(of_agent, fmt::format("--price {}", price), "");
                EXPECT_TRUE(is_never_wrong(*receiver, Chain::address(0), price, 3s)) << kind << price;
                const Json shown = path();
                fmt::print("{} agent at {}, {}: {}, mean {}\n", of_agent == Release::last ? "released" : "present",
                           price, kind, shown["state"].dump(), shown["distribution"]["mean"].dump());
                EXPECT_TRUE(shown["distribution"]["mean"].is_null()) << shown;
                EXPECT_TRUE(of_agent == Release::present ||
                            shown["reason"].get<std::string>().find("--signals none") != std::string::npos)
                    << shown;
            }
    }
}

TEST_F(Mixed, WithNoSettingsPingAndTraceShowNoWrongNumberEither)
{
    lift_icmp_limits(*chain);
    for (const Release release : {Release::last, Release::present}) {
        const Service marking(router(), command(release, "agent --dev out --to any --price 0.47"));
        const Service reflector(chain->receiver(), command(release, "receiver --dev in --reflect --from any"));
        for (const std::string tool : {"ping -c 40 -i 5ms", "trace"}) {
            const Outcome outcome =
                run(chain->sender(), command(release == Release::last ? Release::present : Release::last,
                                             tool + " " + chain->receiver_address()));
            fmt::print("{}{}", outcome.output, outcome.errors);
            EXPECT_THAT(outcome.output + outcome.errors, testing::ContainsRegex("settings|inconsistent")) << tool;
            // The last release's trace cannot tell, and only warns.
            EXPECT_TRUE(release == Release::present || outcome.output.find("+-") == std::string::npos) << tool;
        }
    }
}

std::set<std::string> names_served_by(const Service& service)
{
    std::set<std::string> names;
    for (const std::string page = service.get("/metrics"); const std::string_view line : split(page, '\n'))
        if (line.starts_with("# TYPE"))
            names.emplace(line);
    for (const Json fields = service.status().flatten(); const auto& field : fields.items())
        names.insert(field.key());
    return names;
}

// tests/released/names cannot see the names that are put together from parts.
TEST_F(Mixed, EveryMetricAndFieldOfTheLastReleaseIsStillServed)
{
    chain->shape(1, {50e6}, 100ms);
    const Iperf transfer = traffic(tcp);
    std::map<Release, std::set<std::string>> names;
    for (const Release release : {Release::last, Release::present}) {
        const Service marking(router(), command(release, "agent --dev out --to any --price 0.47 --signals all"));
        const Service reading(chain->receiver(),
                              command(release, "receiver --dev in --signals all --per-flow --max-exported 1"));
        std::this_thread::sleep_for(8s); // for every figure to have come
        names[release] = names_served_by(marking);
        names[release].merge(names_served_by(reading));
    }
    EXPECT_GT(names[Release::last].size(), 200);
    for (const std::string& name : names[Release::last])
        EXPECT_TRUE(names[Release::present].contains(name)) << name;
}

} // namespace
} // namespace pricemark::test
