#include "tests/support/models/made_up_history.h"

#include <fmt/core.h>

#include "common/history/store.h"
#include "lab/sim/price_process.h"

namespace pricemark::test {

void make_up_history(const std::string& file, Seconds length, const std::string& device, unsigned others)
{
    constexpr std::int64_t hour = 3600;
    constexpr std::int64_t day = 24 * hour;
    Store store(file);
    Random random(1);
    std::vector<Step> steps;
    std::map<std::uint64_t, Json> events;
    const auto end = std::int64_t(wall_time(now()));
    const auto note = [&](std::int64_t time, double seconds, Json event) {
        event.update({{"id", time}, {"start", time}, {"seconds", seconds}, {"dev", device}});
        events[time] = event;
    };
    // To be quick, old days have one step in place of sixty, which thin_out() would make one anyway.
    for (std::int64_t time = (end - std::int64_t(length.count())) / hour * hour, span = 0; time < end; time += span) {
        span = end - time > day + hour ? Step::coarse : Step::fine;
        const std::int64_t days_ago = (end - time) / day;
        const std::int64_t of_day = time % day;
        if (days_ago == 4)
            continue;
        const bool is_backup = of_day / hour == 2;
        const bool is_evening = of_day / hour == 20 && time / day % 3 == 0;
        const bool is_out = time / day == end / day - 2 && of_day / Step::coarse == 60;
        const auto add = [&](const std::string& name, Subject subject, double wait, double rate, double loss = 0) {
            const auto seconds = float(span);
            const float timed = is_out ? 0 : seconds;
            wait = (wait + 0.001) * (0.8 + 0.4 * random.uniform());
            steps.push_back({name,
                             subject,
                             time,
                             Step::fine,
                             {seconds, timed, float(wait) * timed, float(1.3 * wait),
                              float(rate / 8 * timed * (0.9 + 0.2 * random.uniform())), 10 * timed,
                              float(10 * timed * loss), seconds - timed}});
        };
        const double work = of_day / hour >= 8 && of_day / hour < 18 ? 1 : 0.05;
        add(daemon_series, Subject::daemon, 0, 0);
        add(device + " up", Subject::line, is_backup ? 0.24 : 0, is_backup ? 10e6 : 2e6 * work);
        add(device + " down", Subject::line, is_evening ? 0.09 : 0, 14e6 * work);
        add(device + " line", Subject::line, is_backup ? 0.24 : is_evening ? 0.09 : 0, 0, is_evening ? 0.02 : 0);
        add("192.0.2.1 192.0.2.2 gw2", Subject::to_peer, is_backup ? 0.24 : 0, 0);
        add("192.0.2.2 192.0.2.1 gw2", Subject::from_peer, is_evening ? 0.09 : 0, 0, is_evening ? 0.02 : 0);
        for (unsigned i = 0; i < others; i++)
            add(i % 2 == 0 ? fmt::format("veth{}", i) : fmt::format("10.0.0.5 198.51.{}.{}", time / day % 200, i),
                i % 2 == 0 ? Subject::link : Subject::path, 0.1 * random.uniform(), 50e6, 0.01);
        const Json backup = {{"src", "10.0.0.5"},
                             {"src_name", "<b>laptop</b>"},
                             {"dst", "198.51.100.7"},
                             {"share", 0.97},
                             {"example", {{"protocol", "tcp"}}}};
        if (of_day % hour == 0 && (is_backup || is_evening))
            note(time, 300,
                 {{"kind", "queue"},
                  {"direction", is_backup ? "up" : "down"},
                  {"is_providers", is_evening},
                  {"peak_delay_seconds", (is_backup ? 0.3 : 0.11) * (0.9 + 0.2 * random.uniform())},
                  {"fillers", is_backup ? Json::array({backup}) : Json::array()}});
        else if (is_out)
            note(time, Step::coarse, {{"kind", "outage"}, {"fillers", Json::array()}, {"direction", nullptr}});
        if (steps.size() > 100'000 || time + span >= end)
            store.save(std::exchange(steps, {}), std::exchange(events, {}));
    }
    store.thin_out(90 * 24h);
}

} // namespace pricemark::test
