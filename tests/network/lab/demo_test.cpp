#include <csignal>

#include "tests/support/network.h"

namespace pricemark::test {
namespace {

using Demo = RootTest;

TEST_F(Demo, EndsWithASmallMeasuredError)
{
    // Any faster, and the queues are filling in half of the readings, which makes the median a matter of chance.
    const Outcome demo = run(pricemark("demo --speed 1.5"));
    ASSERT_EQ(demo.status, 0) << demo.errors;
    std::istringstream table(demo.output.substr(demo.output.rfind("  dmtm")));
    for (const double most : {0.02, 0.15}) {
        std::string scheme;
        std::string rest;
        double median = 1;
        std::getline(table >> scheme >> median, rest);
        EXPECT_LT(median, most) << demo.output;
    }
}

TEST_F(Demo, NamesEachLinkInTurn)
{
    Process demo(pricemark("demo"));
    for (const char* link : {"link 1", "link 2", "link 3"})
        ASSERT_TRUE(eventually([&] {
            return demo.output().find(fmt::format("bottleneck {0}  named {0}", link)) != std::string::npos;
        })) << demo.output();
}

TEST_F(Demo, LeavesNoProcessAfterCtrlC)
{
    Process demo(pricemark("demo"));
    ASSERT_TRUE(eventually([&] { return demo.output().find("estimate") != std::string::npos; }));
    const Words children = words_of(read_file(fmt::format("/proc/{0}/task/{0}/children", demo.pid())));
    EXPECT_EQ(children.size(), 4);
    demo.signal(SIGINT);
    EXPECT_EQ(demo.wait(10s), 1);
    // The namespaces have no names, so they end with these.
    for (const std::string& child : children)
        EXPECT_FALSE(std::filesystem::exists("/proc/" + child));
}

TEST_F(Demo, SaysThatItNeedsRoot)
{
    const Outcome demo = run(unprivileged(pricemark("demo")));
    EXPECT_EQ(demo.status, 1);
    EXPECT_THAT(demo.errors, HasSubstr("needs root"));
}

} // namespace
} // namespace pricemark::test
