// How soon and how surely the bottleneck is named. `make test-signals` runs these, and docs/signals.md has the results.
#include "lab/statistics.h"
#include "tests/support/five_routers.h"

namespace pricemark::test {
namespace {

class LongSignals : public FiveRouters {
protected:
    static unsigned worst_in(unsigned move) { return move * 2 % routers + 1; }

    void move_to(unsigned move, Seconds queue)
    {
        set_queues({{worst_in(move), queue}, {worst_in(move + 4), queue / 2}});
    }

    static void print(const char* what, const std::vector<double>& times)
    {
        fmt::print("{}: named after {:.1f} s in the median of {} moves, {:.1f} s in 9 of 10, and {:.1f} s at most\n",
                   what, quantile_of(times, 0.5), times.size(), quantile_of(times, 0.9), quantile_of(times, 1));
    }

    void time_moves(const char* what, Seconds queue, unsigned moves)
    {
        std::vector<double> times;
        for (unsigned move = 0; move < moves; move++) {
            move_to(move, queue);
            times.push_back(time_to_name(worst_in(move), 120s).count());
        }
        print(what, times);
        EXPECT_LT(quantile_of(times, 1), 120);
    }
};

TEST_F(LongSignals, AMoveEveryTenSecondsForTenMinutes)
{
    build();
    watch({24e6});
    std::vector<double> times;
    unsigned readings = 0;
    unsigned wrong = 0;
    unsigned right = 0;
    for (unsigned move = 0; move < 60; move++) {
        const Seconds start = now();
        move_to(move, 20ms);
        times.push_back(INFINITY);
        for (; now() < start + 10s; std::this_thread::sleep_for(50ms), readings++) {
            const unsigned link = named();
            const Seconds since = now() - start;
            if (link == worst_in(move))
                times.back() = std::min(times.back(), since.count());
            right += unsigned(link == worst_in(move));
            wrong += unsigned(link != 0 && link != worst_in(move) && (since > 3s || link != worst_in(move + 4)));
        }
    }
    print("20 ms beside 10, at 24 Mbit/s", times);
    fmt::print("of {} readings, {} named the worst link and {} a wrong one\n", readings, right, wrong);
    EXPECT_LE(quantile_of(times, 1), 3);
    EXPECT_LT(wrong, readings / 100);
}

TEST_F(LongSignals, OneSlowFlow)
{
    build();
    watch({1e6});
    time_moves("20 ms beside 10, at 1 Mbit/s", 20ms, 3);
}

TEST_F(LongSignals, OneFastFlow)
{
    build({200e6});
    watch({100e6});
    time_moves("20 ms beside 10, at 100 Mbit/s", 20ms, 10);
}

TEST_F(LongSignals, AShortQueue)
{
    build({100e6});
    watch({24e6});
    time_moves("5 ms beside 2.5, at 24 Mbit/s", 5ms, 10);
}

} // namespace
} // namespace pricemark::test
