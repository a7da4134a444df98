// ping and trace.
#include <csignal>

#include "common/protocol/reflection.h"
#include "common/protocol/shared_settings.h"
#include "common/system/socket.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

using Asking = RootTest;

const std::array<std::string, 4> reflecting = {"", PricedPath::xdp, "",
                                               "--reflect --restore --from 198.18.0.1 2001:db8::1"};

TEST_F(Asking, PingHasAFixedPriceWithin16Packets)
{
    for (const std::string shared : {"", "--probe ipid --table byte-xor", "--probe payload --scheme dmtm-dual"}) {
        PricedPath path;
        path.start_all(shared, reflecting);
        for (const pm_family family : {PM_IPV4, PM_IPV6}) {
            path.chain.sender().run("ping -c 1 -w 10 " + path.chain.receiver_address(family)); // finds the neighbours
            const Json result = ask(path.chain, "ping -c 16 -i 0.005 " + shared, family);
            EXPECT_EQ(result["sent"], 16);
            EXPECT_NEAR(result["price"], 0.7, 0.001) << shared;
            EXPECT_NEAR(result["delay_seconds"], 0.07, 0.0001);
        }
    }
}

TEST_F(Asking, PingSurvivesLossFollowsThePriceAndSumsUpOnCtrlC)
{
    PricedPath path;
    path.start_all("", reflecting);
    add_rule(path.chain[2], "forward", "udp dport 9763 numgen inc mod 5 0 drop");
    const auto ping = path.chain.sender().start(
        unprivileged(pricemark("ping -c 2000 -i 5ms -W 50ms " + path.chain.receiver_address())));
    const auto shows = [&](const char* text) {
        return eventually([&] { return ping->output().find(text) != std::string::npos; });
    };
    EXPECT_TRUE(shows("price=0.700"));
    path.agents.erase(path.agents.begin() + 1);
    EXPECT_TRUE(shows("price=0.400 +- 0.000"));
    ping->signal(SIGINT);
    EXPECT_THAT(ping->finish(), AllOf(HasSubstr("no answer"), HasSubstr("highest price on the path: 0.400")));
}

TEST_F(Asking, PingRefusesToGuess)
{
    PricedPath path;
    path.start_all("", reflecting);
    const auto errors = [&](const Host& from, const char* flags) {
        const Outcome outcome =
            run(from, pricemark(fmt::format("{} -c 2 -W 200ms {}", flags, path.chain.receiver_address())));
        EXPECT_NE(outcome.status, 0);
        return outcome.errors;
    };
    EXPECT_THAT(errors(path.chain.sender(), "ping --table random"), HasSubstr("differ from these"));
    EXPECT_THAT(errors(path.chain.sender(), "ping --scheme ram"), HasSubstr("only under dmtm"));
    // The first router is outside --from, and the reflector sends it nothing at all.
    const RawSocket arriving(path.chain[1], "out");
    EXPECT_THAT(errors(path.chain[1], "ping"), HasSubstr("--reflect"));
    EXPECT_THAT(errors(path.chain[1], "bandwidth"), HasSubstr("--reflect"));
    EXPECT_TRUE(arriving.receive(14 + 20 + 8 + Message::size).empty());
    EXPECT_LT(metric(path.agents[0], "pricemark_marker_packets_total", "not_ect"), 20)
        << "bandwidth sent without leave";

    add_rule(path.chain[2], "forward", "ip ecn set not-ect");
    EXPECT_THAT(errors(path.chain.sender(), "ping"), HasSubstr("Not-ECT"));
}

TEST_F(Asking, TheReflectorNeverAnswersWithMoreThanItGot)
{
    const Chain chain(0);
    const Service receiver = start(chain.receiver(), "receiver --dev in --reflect --from any");
    const Fd socket = chain.sender().inside([] { return open_socket(PM_IPV4, SOCK_DGRAM); });
    connect_socket(socket, {parse_address(chain.receiver_address()), default_probe_port});
    set_option(socket, SOL_SOCKET, SO_RCVTIMEO, timeval{5, 0});
    for (std::size_t size = 0; size <= Message::size; size++)
        send(socket.get(), Message{.nonce = size}.encode().data(), size, 0);
    std::array<std::uint8_t, 100> answer{};
    ASSERT_EQ(recv(socket.get(), answer.data(), answer.size(), 0), Message::size);
    EXPECT_EQ(Message::decode(answer).value().nonce, Message::size);
}

/// Stands in for a reflector on a path whose price is 0, and sends each true answer after false ones that claim a mark.
void reflect_among_lies(const Fd& socket, const Fd& other_port, const std::stop_token& stop)
{
    Message earlier;
    while (!stop.stop_requested()) {
        Bytes bytes(2000);
        SocketAddress peer;
        socklen_t size = sizeof(sockaddr_storage);
        if (recvfrom(socket.get(), bytes.data(), bytes.size(), 0, peer.get(), &size) < 0)
            continue;
        const Message request = Message::decode(bytes).value();
        const auto send = [&](const Fd& from, const Message& message, std::size_t length = Message::size,
                              std::uint8_t first = 'P') {
            std::ranges::copy(message.encode(), bytes.begin());
            bytes[0] = first;
            sendto(from.get(), bytes.data(), length, 0, peer.get(), size);
        };
        Message lie{.is_answer = true,
                    .ecn = ect1,
                    .nonce = request.nonce,
                    .values = {std::uint32_t(std::stoul(SharedSettings().fingerprint(), nullptr, 16))}};
        send(other_port, lie);
        send(socket, lie, Message::size - 1);
        send(socket, lie, Message::size + 1);
        send(socket, lie, Message::size, 'X');
        send(socket, {.ecn = ect1, .nonce = lie.nonce, .values = lie.values});
        send(socket,
             {.type = Message::Type::query, .is_answer = true, .ecn = ect1, .nonce = lie.nonce, .values = lie.values});
        send(socket, {.is_answer = true, .ecn = ect1, .nonce = lie.nonce + 1, .values = lie.values});
        send(socket, std::exchange(earlier, lie));
        send(socket, {.is_answer = true, .ecn = ect0, .nonce = lie.nonce, .values = lie.values});
        send(socket, lie);
    }
}

TEST_F(Asking, ForgedReplayedAndMalformedAnswersChangeNothing)
{
    const Chain chain(0);
    const auto open = [&] { return chain.receiver().inside([] { return open_socket(PM_IPV4, SOCK_DGRAM); }); };
    const Fd socket = open();
    const Fd other_port = open();
    bind_socket(socket, {parse_address(chain.receiver_address()), default_probe_port});
    set_option(socket, SOL_SOCKET, SO_RCVTIMEO, timeval{0, 50'000});
    const std::jthread liar([&](const std::stop_token& stop) { reflect_among_lies(socket, other_port, stop); });
    const Json pinged = ask(chain, plain("ping -c 16 -i 5ms"));
    EXPECT_EQ(pinged["received"], 16);
    EXPECT_LT(pinged["upper"], 0.001);
    EXPECT_LT(ask(chain, plain("trace"))["hops"][0]["upper"], 0.001);
    EXPECT_THAT(run(chain.sender(), pricemark("bandwidth -W 100ms " + chain.receiver_address())).errors,
                HasSubstr("no answer"));
}

TEST_F(Asking, TraceIgnoresIcmpErrorsThatQuoteOtherPackets)
{
    const Chain chain(1);
    add_rule(chain[1], "prerouting", "udp dport 9763 drop");
    const RawSocket wire(chain[1], "in");
    const auto tracing =
        chain.sender().start(pricemark("trace --signals none --json -m 1 -c 1 -W 5s " + chain.receiver_address()));
    const Bytes frame = wire.receive(14 + 20 + 8 + Message::size);
    ASSERT_FALSE(frame.empty());
    const auto answer = [&](const char* from, std::size_t changed_byte, std::size_t quoted) {
        Bytes quote(frame.begin() + 14, frame.begin() + 14 + long(quoted));
        quote[changed_byte] ^= 1;
        wire.send(
            Bytes(frame.begin() + 6, frame.begin() + 12) + Bytes(6, 2) + number(0x0800, 2) +
            Packet{.protocol = 1, .transport = number(11ULL << 56, 8) + quote, .src = from, .dst = "198.18.0.1"}.ip());
    };
    // The destination, source port, destination port, length and nonce in turn; and one cut short.
    for (const std::size_t changed : {19, 21, 23, 25, 40})
        answer("198.18.9.9", changed, 28 + Message::size);
    answer("198.18.9.9", 8, 27);
    answer("198.18.0.2", 8, 28); // a router that quotes only 8 bytes; the TTL may differ
    EXPECT_EQ(Json::parse(tracing->finish())["hops"][0]["address"], "198.18.0.2");
}

TEST_F(Asking, TraceNamesTheWorstHopWhereverItIs)
{
    const Chain chain(3);
    lift_icmp_limits(chain);
    for (unsigned worst = 0; worst <= 3; worst++) {
        std::vector<Service> agents;
        for (unsigned k = 0; k <= 3; k++)
            agents.push_back(
                start(chain[k], fmt::format("agent --dev out --to any --price {} {}", k == worst ? 0.7 : 0.6 + 0.03 * k,
                                            k == 2 ? PricedPath::xdp : "")));
        for (const pm_family family : {PM_IPV4, PM_IPV6}) {
            const Json result = ask(chain, "trace -i 5ms", family);
            EXPECT_EQ(result["worst"]["hop"], worst) << result;
            EXPECT_EQ(result["worst"]["address"],
                      worst == 0 ? Json() : Json(to_string(parse_address(Chain::address(worst, family)))));
            EXPECT_NEAR(result["hops"][3]["price"], 0.7, 0.001);
            EXPECT_TRUE(result["reached"]);
        }
    }
}

TEST_F(Asking, TraceAllowsForRateLimitsAndSilentHops)
{
    PricedPath path;
    path.start_all("", reflecting);
    add_rule(path.chain[3], "output", "icmp type time-exceeded drop");
    const Json result = ask(path.chain, "trace -W 500ms");
    EXPECT_GT(result["hops"][0]["sent"], result["hops"][0]["received"]) << "the limit never applied";
    EXPECT_LT(result["hops"][0]["received"], 25) << "at one answer a second, it should ask only for the price";
    EXPECT_NEAR(result["hops"][1]["price"], 0.2, 0.001);
    EXPECT_TRUE(result["hops"][2]["address"].is_null());
    EXPECT_EQ(result["worst"], Json({{"hop", 2}, {"address", "198.18.1.2"}, {"seen_at_hop", 4}}));
}

TEST_F(Asking, TraceComparesFlowsAtAHopThatLimitsItsAnswersOnlyWhileThatIsWorthIt)
{
    PricedPath path;
    path.start_all();
    for (unsigned k = 1; k <= path.chain.last(); k++)
        path.chain[k].sysctl("ipv4/icmp_ratelimit", "100");
    EXPECT_THAT(run(path.chain.sender(), pricemark("trace -i 5ms -W 100ms " + path.chain.receiver_address())).output,
                testing::ContainsRegex("is set by the link from hop 2.*Asking whether.*Only 7 of 16 flows were heard"));

    add_rule(path.chain[2], "forward", "ip ecn set not-ect");
    const Json wiped = ask(path.chain, "trace -i 5ms -W 100ms");
    EXPECT_EQ(wiped["ecn_wiped"]["hop"], 2);
    EXPECT_EQ(wiped["flows_heard"], 1);
}

TEST_F(Asking, TraceCallsNoPathCalmThatItCannotSee)
{
    const Chain chain(2);
    lift_icmp_limits(chain);
    const auto trace = [&](const char* flags) {
        return run(chain.sender(),
                   pricemark(fmt::format("trace -i 5ms --flows 1 {} {}", flags, chain.receiver_address())))
            .output;
    };
    EXPECT_THAT(trace(""), HasSubstr("the wait is unknown"));
    const Service agent = start(chain[1], "agent --dev out --to any --price 0");
    EXPECT_THAT(trace(""), HasSubstr("up to hop 3. The wait at other links is unknown"));
    EXPECT_THAT(trace("-m 2"), AllOf(HasSubstr("up to hop 2."), HasSubstr("later links are unknown")));
}

TEST_F(Asking, TraceShowsAHopThatWipesEcnAndATableThatDiffers)
{
    PricedPath path;
    path.start_all();
    lift_icmp_limits(path.chain);
    const auto trace = [&](const char* flags) {
        return run(path.chain.sender(),
                   pricemark(fmt::format("trace -i 5ms {} {}", flags, path.chain.receiver_address())))
            .output;
    };
    EXPECT_THAT(trace("--table random"), HasSubstr("shared settings differ"));
    add_rule(path.chain[2], "forward", "ip ecn set not-ect");
    EXPECT_THAT(trace(""), AllOf(HasSubstr("ECN is wiped on the link from hop 2 (198.18.1.2) to hop 3"),
                                 HasSubstr("is set by the link from hop 1"), Not(HasSubstr("differ"))));
}

} // namespace
} // namespace pricemark::test
