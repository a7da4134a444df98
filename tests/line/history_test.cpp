#include "common/history/archive.h"
#include "tests/support/basics.h"
#include "tests/support/models/made_up_history.h"

namespace pricemark::test {
namespace {

TEST(NinetyDays, StayWithinTheSizeAndAreQuickToChart)
{
    const Scratch scratch;
    const std::string file = scratch.path("history.db");
    make_up_history(file, 95 * 24h, "wan", 2 * RecentSums::most_kept - 5);
    const auto seconds_for = [](const char* what, const auto& work) {
        const Seconds start = now();
        work();
        fmt::print("{} takes {}\n", what, to_string(now() - start));
        return now() - start;
    };
    fmt::print("{:.0f} MB\n", double(std::filesystem::file_size(file)) / 1e6);
    EXPECT_LT(std::filesystem::file_size(file), Store::most_bytes);
    EXPECT_LT(seconds_for("a report",
                          [&] {
                              EXPECT_THAT(
                                  run(pricemark("report --since 90d -o - --state-dir " + scratch.path(""))).output,
                                  testing::ContainsRegex("ran for 8(9.[0-3]|8.9) days"));
                          }),
              1s);
    Archive archive(file, 90 * 24h, {});
    archive.save();
    for (const Seconds span : std::initializer_list<Seconds>{1h, 24h, 90 * 24h})
        EXPECT_LT(
            seconds_for("a chart",
                        [&] {
                            EXPECT_FALSE(
                                archive.history("wan up", {wall_time(now()), span})["mean_delay_seconds"][1].is_null());
                        }),
            1s);
}

} // namespace
} // namespace pricemark::test
