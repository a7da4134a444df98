#include "tests/support/office.h"

namespace pricemark::test {

void Office::SetUp()
{
    RootTest::SetUp();
    if (IsSkipped() || HasFailure())
        return;
    chain.emplace(3);
    phone = chain->add_side_host(1);
    for (int i = 0; i < 3; i++)
        distances.emplace_back(provider(), far.emplace_back(chain->add_side_host(3)), 20ms);
    chain->shape(2, up_rate, 250ms);
    provider().run("tc qdisc replace dev in root " + token_bucket(down_rate, 200ms));
    gateway().run("ip route add default via " + Chain::address(2));
    gateway().run(
        "nft add table ip n ; add chain ip n p { type nat hook postrouting priority 100 ; } ; add rule ip n p "
        "oif out masquerade");
}

void Office::start_run(const std::string& flags)
{
    daemon = start(gateway(), fmt::format("run --state-dir {} {}", scratch.path("state"), flags));
}

Flow Office::transfer(const std::string& direction, FlowOptions options) const
{
    options.is_fetched = direction == "down";
    return {options.is_fetched ? *far[2].host : laptop(), options.is_fetched ? laptop() : *far[2].host, far[2].address,
            options};
}

Flow Office::chat() const
{
    return {*phone.host, *far[0].host, far[0].address, {.answers = {200, 80ms}}};
}

Json Office::line_events() const
{
    Json events = Json::array();
    for (const Json page = Json::parse(daemon->get("/events")); const Json& event : page.at("events"))
        if (event.contains("direction"))
            events.push_back(event);
    return events;
}

testing::AssertionResult Office::becomes_calm() const
{
    if (eventually([&] { return line()["wait"]["verdict"] == "calm"; }))
        return testing::AssertionSuccess();
    return testing::AssertionFailure() << line();
}

void Office::expect_queue(const std::string& direction, const std::string& load) const
{
    std::this_thread::sleep_for(4.2s);
    const auto ping = phone.host->start(words_of("ping -c 12 -i 0.05 -W 1 " + far[1].address));
    std::this_thread::sleep_for(800ms);
    Json seen = line();
    ping->wait(3s);
    const double truth = mean_round_trip(ping->output()) - 0.021;
    Json& side = seen[direction];
    Json& other = seen[direction == "up" ? "down" : "up"];
    fmt::print("{}, {}: {:.0f} ms, and ping has {:.0f}\n", load, direction,
               1e3 * number_at(side["wait"], "seconds").value_or(NAN), 1e3 * truth);
    SCOPED_TRACE(load + " " + seen.dump());
    EXPECT_GT(truth, 0.03);
    EXPECT_EQ(side["wait"]["verdict"], "slow");
    EXPECT_NEAR(number_at(side["wait"], "seconds").value_or(0), truth, 0.2 * truth);
    EXPECT_EQ(other["wait"]["verdict"], "calm");
    const double rate = (direction == "up" ? up_rate : down_rate).bits_per_second;
    EXPECT_NEAR(number_at(side, "bits_per_second").value_or(0), rate, 0.3 * rate);
    EXPECT_EQ(side["fillers"][0][direction == "up" ? "src" : "dst"], Chain::address(0));
    EXPECT_GT(side["fillers"][0]["share"], 0.9);
}

} // namespace pricemark::test
