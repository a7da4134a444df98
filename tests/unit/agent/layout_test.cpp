#include <linux/gen_stats.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "agent/method.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

std::uint32_t id(std::string_view text)
{
    if (text == "root")
        return TC_H_ROOT;
    return text.ends_with(':') ? parse_class_id(std::string(text) + "1") - 1 : parse_class_id(text);
}

/// A qdisc as the kernel would tell of it, with what `add` puts in.
Qdisc parsed(const char* kind, const std::function<void(nlmsghdr*)>& add)
{
    std::vector<char> buffer(512);
    nlmsghdr* message = mnl_nlmsg_put_header(buffer.data());
    message->nlmsg_type = RTM_NEWQDISC;
    static_cast<tcmsg*>(mnl_nlmsg_put_extra_header(message, sizeof(tcmsg)))->tcm_parent = TC_H_ROOT;
    mnl_attr_put_strz(message, TCA_KIND, kind);
    add(message);
    return parse_qdisc(*message);
}

/// A tree that is written as for tc, with rates in bits a second.
class Layouts : public testing::Test {
protected:
    Qdisc& qdisc(const char* kind, const char* parent, const char* handle, std::optional<BitRate> rate = {})
    {
        return tree.qdiscs.emplace_back(Qdisc{kind, id(handle), id(parent), {}, rate});
    }

    void htb_class(const char* parent, const char* handle, double rate, double ceiling)
    {
        tree.classes.push_back({"htb", id(handle), id(parent), {}, BitRate{rate}, BitRate{ceiling}});
    }

    Layout layout(std::optional<std::uint32_t> chosen = {})
    {
        tree.sort();
        return lay_out(tree, chosen);
    }

    std::string doubts(std::string_view flags = "", const std::string& untimed = "")
    {
        std::string all;
        const auto settings = settings_from<AgentSettings>(fmt::format("--dev out --to any {}", flags));
        Interface link;
        link.name = "out";
        for (const Trouble& doubt : find_doubts(settings, link, layout(), untimed))
            all += doubt.text;
        return all;
    }

    QdiscTree tree;
};

TEST_F(Layouts, UnshapedChildrenOfMqShareTheWire)
{
    tree.qdiscs = {{"mq", 0, TC_H_ROOT}, {"fq_codel", 0, 1}, {"fq_codel", 0, 2}};
    const Layout found = layout();
    ASSERT_EQ(found.queues.size(), 1);
    EXPECT_EQ(found.queues[0].parts.at(0)->kind, "mq");
    EXPECT_FALSE(found.is_one_fifo);
}

TEST_F(Layouts, AnHtbLinkIsAsFastAsItsTopClassesAndAClassAsItsSlowestShaper)
{
    qdisc("htb", "root", "1:");
    htb_class("1:", "1:1", 10, 10);
    htb_class("1:", "1:2", 5, 5);
    htb_class("1:1", "1:10", 3, 100);
    htb_class("1:1", "1:11", 3, 100);
    qdisc("tbf", "1:11", "11:", BitRate{2});
    EXPECT_EQ(layout().queues.at(0).limits.most, BitRate{15});
    EXPECT_EQ(layout().classes.size(), 3);
    EXPECT_EQ(layout(id("1:1")).queues.at(0).parts.size(), 2);
    EXPECT_EQ(layout(id("1:10")).queues.at(0).limits.least, BitRate{3});
    EXPECT_EQ(layout(id("1:10")).queues.at(0).limits.most, BitRate{10});
    EXPECT_EQ(layout(id("1:11")).queues.at(0).limits.most, BitRate{2});
    EXPECT_THAT(layout(id("1:2a")).problem.text, HasSubstr("no class 1:2a"));
}

TEST_F(Layouts, AnHtbClassGetsWhatItIsPromisedWhateverItsParentsButNotPastAShaper)
{
    qdisc("tbf", "root", "9:", BitRate{100});
    qdisc("htb", "9:1", "1:");
    htb_class("1:", "1:1", 10, 10);
    htb_class("1:1", "1:10", 40, 80);
    htb_class("1:1", "1:2", 5, 80);
    htb_class("1:2", "1:20", 1, 80);
    htb_class("1:2", "1:21", 20, 30);
    const auto most_of = [&](const char* name) { return layout(id(name)).queues.at(0).limits.most.bits_per_second; };
    EXPECT_EQ(most_of("1:10"), 40);
    EXPECT_EQ(most_of("1:20"), 10);
    EXPECT_EQ(most_of("1:21"), 20);
    EXPECT_EQ(most_of("1:2"), 21);
    EXPECT_EQ(layout().queues.at(0).limits.most, BitRate{61});
    htb_class("1:1", "1:11", 500, 500);
    EXPECT_EQ(most_of("1:11"), 100);
    EXPECT_EQ(layout().queues.at(0).limits.most, BitRate{100});
}

TEST_F(Layouts, TheUnshapedChildrenOfMqAreOneQueueBesideTheShapedOnes)
{
    qdisc("mq", "root", "1:");
    qdisc("pfifo", "1:1", "2:");
    qdisc("tbf", "1:2", "3:", BitRate{20});
    qdisc("pfifo", "1:3", "4:");
    const Layout found = layout();
    ASSERT_EQ(found.queues.size(), 2);
    EXPECT_EQ(found.queues[0].limits.most, BitRate{20});
    EXPECT_EQ(found.queues[1].parts.size(), 2);
}

// No virtual device takes such an htb.
TEST_F(Layouts, AnOffloadedHtbHasNoPriceAndSaysWhy)
{
    for (const bool is_offloaded : {false, true}) {
        tree.qdiscs = {
            parsed("htb", [&](nlmsghdr* message) { mnl_attr_put_u8(message, TCA_HW_OFFLOAD, is_offloaded); })};
        EXPECT_EQ(layout().queues.empty(), is_offloaded);
    }
    EXPECT_THAT(doubts(), HasSubstr("no price, since its htb is offloaded"));
    EXPECT_EQ(doubts("--price 0.5"), "");
}

TEST_F(Layouts, AnHtbIsOneQueueOnlyIfItsOneLeafIsItsDefault)
{
    qdisc("htb", "root", "1:");
    htb_class("1:", "1:1", 10, 10);
    htb_class("1:1", "1:10", 3, 4);
    EXPECT_FALSE(layout().is_one_fifo);
    EXPECT_THAT(doubts("", "--timing is off"), HasSubstr("another delay than its own, since --timing is off"));
    tree.qdiscs[0].default_class = id("1:10");
    EXPECT_TRUE(layout().is_one_fifo);
    EXPECT_EQ(layout().queues.at(0).limits.most, BitRate{4});
    EXPECT_EQ(doubts("", "--timing is off"), "");
    qdisc("sfq", "1:10", "10:");
    EXPECT_FALSE(layout().is_one_fifo);
}

TEST_F(Layouts, Dualpi2IsFoundAtAnyDepthAndUnderAFixedPrice)
{
    qdisc("mq", "root", "7:");
    qdisc("htb", "7:1", "1:");
    htb_class("1:", "1:1", 10, 10);
    qdisc("tbf", "1:1", "2:", BitRate{5});
    EXPECT_EQ(doubts(), "");
    qdisc("dualpi2", "2:1", "3:").is_l4s = parsed("dualpi2", [](nlmsghdr*) {}).is_l4s;
    EXPECT_THAT(doubts(), HasSubstr("L4S"));
    EXPECT_THAT(doubts("--price 0.5"), HasSubstr("L4S"));
}

TEST_F(Layouts, NetemsWithRatesAndDifferentDelaysAreInDoubt)
{
    qdisc("htb", "root", "1:");
    htb_class("1:", "1:1", 10, 10);
    htb_class("1:", "1:2", 10, 10);
    qdisc("netem", "1:1", "2:").delay = 10ms;
    qdisc("netem", "1:2", "3:").delay = 50ms;
    EXPECT_EQ(doubts(), "");
    EXPECT_EQ(layout().delay_lines.least, 0s);
    tree.qdiscs[0].rate = BitRate{5};
    EXPECT_THAT(doubts(), HasSubstr("netems"));
}

TEST(Qdiscs, ABacklogThatSumsToLessThanNothingIsEmpty)
{
    const QueueCounters counters =
        parsed("pfifo_fast", [](nlmsghdr* message) {
            nlattr* stats = mnl_attr_nest_start(message, TCA_STATS2);
            const gnet_stats_queue queue = {std::uint32_t(-1), std::uint32_t(-1514), 7, 0, 0};
            mnl_attr_put(message, TCA_STATS_QUEUE, sizeof queue, &queue);
            mnl_attr_nest_end(message, stats);
        }).counters;
    EXPECT_EQ(counters.dropped_packets, 7);
    EXPECT_EQ(counters.backlog_bytes, 0);
    EXPECT_EQ(counters.backlog_packets, 0);
}

TEST(ClassRules, AreReadOrRefusedWithAnExample)
{
    const ClassRule rule = ClassRule::parse(" eth=1=1:1A  TO 10.0.0.0/24\tfd00::/64 dscp 46 8 ");
    EXPECT_EQ(rule.link, "eth=1");
    EXPECT_EQ(rule.id, 0x1001a);
    EXPECT_EQ(rule.to.size(), 2);
    EXPECT_THAT(rule.dscps, testing::ElementsAre(8, 46));
    for (const char* text : {"", "1:10", "1:10 to", "1:10 10.0.0.0/8 to", "1:10 to dscp 4", "1:10 dscp 4 to",
                             "1:10 to 10.0.0.1 from 10.0.0.2"})
        EXPECT_THAT(error_of([&] { ClassRule::parse(text); }), HasSubstr("'1:10 dscp 46'")) << text;
    EXPECT_THAT(error_of([] { ClassRule::parse("10 dscp 4"); }), HasSubstr("not a class id"));
}

TEST(ClassRules, AreBoundedAndMustFitTheOtherOptions)
{
    const auto refusal = [](std::string_view flags, const char* text, std::size_t times = 1) {
        auto settings = settings_from<AgentSettings>(fmt::format("--dev out --to any {}", flags));
        settings.class_rules.assign(times, ClassRule::parse(text));
        return error_of([&] { settings.finish(); });
    };
    EXPECT_THAT(refusal("", "in=1:1 dscp 1"), HasSubstr("not among the links"));
    EXPECT_THAT(refusal("--class 1:1", "1:1 dscp 1"), HasSubstr("both --class"));
    EXPECT_EQ(refusal("", "1:1 to any dscp 1 2", 16384), "no error");
    EXPECT_THAT(refusal("", "1:1 to any dscp 1 2", 16385), HasSubstr("room for 65536"));
}

} // namespace
} // namespace pricemark::test
