// Debian's ngtcp2, which sends by UDP GSO and checks that its ECN codepoints arrive unchanged.
#include "common/system/socket.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

class Quic : public RootTest, public testing::WithParamInterface<pm_family> {
protected:
    /// Starts a download from the chain's sender, through a queue that cuts its large packets after they are marked.
    void download(const std::string& receiver_flags, bool cut = true)
    {
        chain.emplace(1);
        if (cut)
            (*chain)[1].run("tc qdisc add dev out root tbf rate 50mbit burst 1600 limit 500000");
        agent = start((*chain)[1], "agent --dev out --to any --price 0.4");
        receiver = start(chain->receiver(), "receiver --dev in " + receiver_flags);
        const std::string keys = fmt::format("{} {}", scratch.path("key"), scratch.path("cert"));
        Process(words_of(fmt::format("openssl req -x509 -nodes -subj /CN=server -newkey ec -pkeyopt "
                                     "ec_paramgen_curve:prime256v1 -keyout {} -out {}",
                                     scratch.path("key"), scratch.path("cert"))))
            .finish();
        server = chain->sender().start(words_of(
            fmt::format("gtlsserver -q --max-dyn-length 1G -d {} {} 4433 {}", scratch.path(""), source(), keys)));
        ASSERT_TRUE(eventually([&] { return !chain->sender().run("ss -Hlun sport 4433").empty(); }))
            << server->errors();
        client = chain->receiver().start(words_of(
            fmt::format("gtlsclient -q --exit-on-all-streams-close {} 4433 https://server/300000000", source())));
    }

    [[nodiscard]] static std::string source() { return to_string(parse_address(Chain::address(0, GetParam()))); }

    Scratch scratch;
    std::optional<Chain> chain;
    std::optional<Service> agent;
    std::optional<Service> receiver;
    std::unique_ptr<Process> server;
    std::unique_ptr<Process> client;
};
INSTANTIATE_TEST_SUITE_P(, Quic, testing::Values(PM_IPV4, PM_IPV6),
                         [](const auto& each) { return each.param == PM_IPV4 ? "ipv4" : "ipv6"; });

TEST_P(Quic, GivesUpEcnAndIsToldOfRestore)
{
    download("--idle 2s");
    Json path;
    ASSERT_TRUE(eventually([&] {
        path = receiver->path_from(source());
        EXPECT_TRUE(path.is_null() || (path["price"].is_null() && path["lower"] <= 0.4 && path["upper"] >= 0.4))
            << path;
        return !path.is_null() && path["codepoints"]["not_ect"] > 1000;
    })) << receiver->status();
    EXPECT_EQ(path["state"], "too_few_samples");
    EXPECT_THAT(path["reason"].dump(), HasSubstr("--restore"));
    ASSERT_TRUE(eventually([&] { return receiver->path_from(source()).is_null(); }));
    EXPECT_THAT(run(chain->receiver(), pricemark("status")).output, HasSubstr("--restore"))
        << "after the path has gone";
}

TEST_P(Quic, HasItsPriceWithRestore)
{
    download("--restore --from " + source());
    EXPECT_TRUE(is_never_wrong(*receiver, source(), 0.4));
    EXPECT_NEAR(settled_price(*receiver, source(), 0.02), 0.4, 0.02);
    EXPECT_GT(metric(*agent, "pricemark_marker_inexact_packets_total"), 10) << "ngtcp2 did not use GSO";
}

TEST_P(Quic, HasItsPriceWhereNothingIsCut)
{
    download("--restore --from " + source(), false);
    EXPECT_NEAR(settled_price(*receiver, source(), 0.02), 0.4, 0.02);
}

} // namespace
} // namespace pricemark::test
