#include "tools/report/extract.h"

#include <unistd.h>

#include <filesystem>

#include "common/past/events.h"
#include "common/past/words.h"

namespace pricemark {

Extract::Extract(const std::string& state_dir, Seconds span, bool has_inside) : blank_(Chart::covering(span))
{
    const double from = wall_time(now() - span);
    for (const char* name : {"history.db", "receiver.db", "agent.db"}) {
        const std::string path = std::filesystem::path(state_dir) / name;
        if (access(path.c_str(), R_OK) != 0 && errno == ENOENT)
            continue;
        if (access(path.c_str(), R_OK) != 0)
            throw Error("cannot read {}: {}. Only its owner may, so use sudo", printable(path), describe_errno());
        try {
            const Store& store = stores_.emplace_back(path, Store::Access::read);
            names_.merge(store.names());
            for (auto& [id, event] : store.events(from, Events::most_kept))
                events_.push_back(std::move(event));
        } catch (const Error& error) {
            throw Error("cannot read {}: {}", printable(path), error.what());
        }
    }
    if (stores_.empty())
        throw Error("there is no history in {}. `pricemark run` keeps one; if it has a --state-dir, give the same",
                    printable(state_dir));
    leave_out_inside(has_inside);
}

Extract::Extract(std::string its_host, const Json& steps, const Json& events, double clock_ahead, Seconds span,
                 bool has_inside)
    : host(std::move(its_host)), blank_(Chart::covering(span)), events_(events.begin(), events.end())
{
    const double start = steps.at("start").get<double>() - clock_ahead;
    if (steps.at("step_seconds") != blank_.step || !(std::abs(start - double(blank_.start)) < span.count() + 3600))
        throw Error("its steps are of another time");
    for (const Json& series : steps.at("series")) {
        Step step = {text_at(series, "name").substr(0, 600), subject_named(text_at(series, "subject")),
                     std::int64_t(start), blank_.step};
        names_.emplace(step.name, step.subject);
        for (const Json& point : series.at("points")) {
            const auto numbers = point.get<Sums::Numbers>();
            step.sums = std::bit_cast<Sums>(numbers);
            if (step.sums.seconds > 0 &&
                std::ranges::all_of(numbers, [](float each) { return std::abs(each) < 1e18F; }))
                steps_.push_back(step);
            step.start += step.length;
        }
    }
    leave_out_inside(has_inside);
}

void Extract::leave_out_inside(bool has_inside)
{
    std::erase_if(names_, [&](const auto& each) {
        return each.second == Subject::daemon || (!has_inside && each.second <= Subject::link);
    });
    if (has_inside)
        return;
    std::erase_if(events_, [](const Json& event) { return !is_of_line(event) && !event.contains("peer"); });
    for (Json& event : events_) {
        event["had_fillers"] = !event.value("fillers", Json::array()).empty();
        event["fillers"] = Json::array();
        event.erase("bottleneck");
    }
}

void Extract::read(const std::vector<std::string>& names, const std::function<void(const Step&)>& visit) const
{
    for (const Step& step : steps_)
        if (step.subject == Subject::daemon || std::ranges::count(names, step.name) > 0)
            visit(step);
    // Of several daemons, the first tells when they ran.
    for (const Store& store : stores_)
        store.read(names, blank_.start, [&](const Step& step) {
            if (step.subject != Subject::daemon || &store == &stores_.front())
                visit(step);
        });
}

std::string Extract::title_of(const std::string& name, Subject subject)
{
    if (subject != Subject::to_peer && subject != Subject::from_peer)
        return name;
    return (subject == Subject::to_peer ? "to " : "from ") + name.substr(name.rfind(' ') + 1);
}

} // namespace pricemark
