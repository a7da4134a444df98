#include <cmath>

#include "common/protocol/mapping.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

Mapping from_histogram(const std::string& text)
{
    return Mapping::cube_root(Rows::parse("histogram", text), {});
}

TEST(Mappings, HaveTheirFormulasAndInverses)
{
    EXPECT_DOUBLE_EQ(Mapping::exponential(100).price_of(0.5), 0.9 / 0.99);
    EXPECT_DOUBLE_EQ(Mapping::logarithmic(100).share_of(0.5), 9.0 / 99);
    for (const Mapping& mapping : {Mapping::linear(), Mapping::exponential(100), Mapping::logarithmic(1000),
                                   from_histogram("1ms,90\n5ms,0\n20ms,10")}) {
        EXPECT_EQ(mapping.price_of(0), 0);
        EXPECT_DOUBLE_EQ(mapping.price_of(7), 1);
        for (const double share : {0.001, 0.03, 0.5, 1.0})
            EXPECT_NEAR(mapping.share_of(mapping.price_of(share)), share, 1e-9) << mapping.name();
    }
}

TEST(Mappings, CubeRootGivesEightTimesTheDensityTwiceTheCodes)
{
    EXPECT_NEAR(from_histogram("50ms,8\n0.1,1").price_of(0.5), 2.0 / 3, 1e-9);
    EXPECT_NEAR(from_histogram("Count,,Note,Edge\n8,,a,0.05\n1,,b,0.1").price_of(0.5), 2.0 / 3, 1e-9);
}

TEST(Mappings, CubeRootOfExponentialPricesIsTheExponentialMapping)
{
    std::string histogram;
    for (int bin = 0; bin < 1000; bin++)
        histogram += fmt::format("{}us,{}\n", 100 * (bin + 1), std::pow(20, -3 * (bin + 0.5) / 1000));
    for (const double share : {0.1, 0.5, 0.9})
        EXPECT_NEAR(from_histogram(histogram).price_of(share), Mapping::exponential(20).price_of(share), 1e-4);
}

TEST(Mappings, ABadHistogramIsRefusedByLine)
{
    EXPECT_THAT(error_of([] { from_histogram("5ms,1\n2ms,1"); }), HasSubstr("line 2: the edges must rise"));
    EXPECT_THAT(error_of([] { from_histogram("5,1"); }), HasSubstr("give the edge a unit"));
    EXPECT_THAT(error_of([] { from_histogram("5ms,0"); }), HasSubstr("no bin"));
}

} // namespace
} // namespace pricemark::test
