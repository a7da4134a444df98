#include "common/history/archive.h"

#include <sys/stat.h>

#include <cmath>
#include <filesystem>

namespace pricemark {

TimeSpan TimeSpan::in(const HttpServer::Query& query, Seconds usual)
{
    constexpr double far_future = 1e11;
    return {query.contains("until") ? parse_number(query.at("until"), 0, far_future) : wall_time(now()),
            query.contains("since") ? parse_age(query.at("since"), Events::longest_search) : usual};
}

Archive::Archive(std::string path, Seconds keep, std::vector<std::shared_ptr<Past>> pasts)
    : path_(std::move(path)), keep_(keep), pasts_(std::move(pasts))
{
    pasts_.push_back(std::make_shared<Past>()); // for its own series
    thread_ = std::jthread([this](const std::stop_token& stop) {
        std::mutex unshared;
        std::unique_lock lock(unshared);
        for (std::condition_variable_any never; !stop.stop_requested();) {
            const Seconds due = now() + save_period;
            save();
            never.wait_for(lock, stop, due - now(), [] { return false; });
        }
    });
}

Archive::~Archive()
{
    thread_ = {};
    try {
        save();
    } catch (const std::exception& error) {
        log::warn_of(error.what());
    }
}

void Archive::gather()
{
    const Seconds time = now();
    pasts_.back()->add(daemon_series,
                       {.time = time, .span = time - std::exchange(gathered_at_, time), .subject = Subject::daemon});
    for (const auto& past : pasts_) {
        Past::News news = past->take_news();
        // A page asks twice a second, and each time gets another part of the newest steps.
        for (Step& step : news.steps) {
            const auto last = waiting_steps_.rbegin();
            const auto lately = last + std::min<long>(std::ssize(waiting_steps_), 4 * RecentSums::most_kept);
            const auto same = std::find_if(
                last, lately, [&](const Step& each) { return each.start == step.start && each.name == step.name; });
            if (same != lately)
                same->sums.add(step.sums);
            else
                waiting_steps_.push_back(std::move(step));
        }
        for (Json& event : news.events)
            waiting_events_[event.at("id")] = event;
    }
    if (waiting_steps_.size() > most_waiting_steps)
        waiting_steps_.erase(waiting_steps_.begin(), waiting_steps_.end() - most_waiting_steps / 10 * 9);
    if (waiting_events_.size() > Events::most_kept) {
        std::multimap<double, std::uint64_t> by_worth;
        for (const auto& [id, event] : waiting_events_)
            by_worth.emplace(worth_of(event, Seconds(wall_time(time) - event.value("start", 0.0))), id);
        for (auto each = by_worth.begin(); waiting_events_.size() > Events::most_kept; ++each)
            waiting_events_.erase(each->second);
    }
}

void Archive::set_aside_damaged()
{
    const std::string aside = path_ + ".damaged";
    store_.reset();
    std::error_code ignored; // not all of them exist
    for (const char* ending : {"", "-wal", "-shm"}) {
        std::filesystem::remove(aside + ending, ignored);
        std::filesystem::rename(path_ + ending, aside + ending, ignored);
    }
    const Trouble damage = {
        "history_damaged",
        fmt::format("the history was damaged. It is now {}, and a new one has what could be read of it",
                    printable(aside))};
    log::warn_of(damage.words());
    {
        const std::scoped_lock lock(trouble_mutex_);
        damage_ = damage;
    }
    store_.emplace(path_).salvage(aside);
}

bool Archive::with_store(const std::function<void(Store&)>& work)
{
    try {
        try {
            if (!store_ && !path_.empty()) {
                const std::filesystem::path folder = std::filesystem::path(path_).parent_path();
                std::error_code ignored; // opening the file says why
                std::filesystem::create_directories(folder.parent_path(), ignored);
                mkdir(folder.c_str(), S_IRWXU);
            }
            work(store_ ? *store_ : store_.emplace(path_));
        } catch (const DamagedDatabase&) {
            set_aside_damaged();
            work(store_.value());
        }
        return true;
    } catch (const Error& error) {
        set_trouble({"history_not_stored",
                     fmt::format("the history cannot be stored in {}: {}", printable(path_), error.what()),
                     "Mend that, or choose another --state-dir. Until then the newest of it waits in memory"});
        return false;
    }
}

void Archive::set_trouble(Trouble trouble)
{
    const std::scoped_lock lock(trouble_mutex_);
    if (trouble && trouble != trouble_)
        log::warn_of(trouble.words());
    trouble_ = std::move(trouble);
}

Trouble Archive::trouble() const
{
    const std::scoped_lock lock(trouble_mutex_);
    return trouble_ ? trouble_ : damage_;
}

void Archive::save()
{
    const std::scoped_lock lock(mutex_);
    gather();
    if (with_store([&](Store& store) { store.save(waiting_steps_, waiting_events_); })) {
        waiting_steps_.clear();
        waiting_events_.clear();
        set_trouble({});
    }
    if (now() >= next_thinning_ && store_) {
        next_thinning_ = now() + std::min<Seconds>(keep_ / 6, 1h);
        with_store([&](Store& store) { store.thin_out(keep_); });
    }
}

Json Archive::events(TimeSpan span, std::size_t most)
{
    const double from = span.end - span.length.count();
    const double until = span.end < wall_time(now() - 1s) ? span.end : INFINITY; // the clock may have been set back
    std::map<std::uint64_t, Json> found;
    {
        const std::scoped_lock lock(mutex_);
        gather();
        with_store([&](const Store& store) { found = store.events(from, most, until); });
        for (const auto& [id, event] : waiting_events_)
            if (!event.contains("start"))
                found.erase(id);
            else if (event.at("start").get<double>() + event.at("seconds").get<double>() >= from &&
                     event.at("start") <= until)
                found[id] = event;
    }
    std::multimap<double, Json*> in_order;
    for (auto& [id, event] : found)
        in_order.emplace(event.at("start"), &event);
    Json list = Json::array();
    for (auto each = std::prev(in_order.end(), long(std::min(most, in_order.size()))); each != in_order.end(); ++each)
        list.push_back(std::move(*each->second));
    return list;
}

std::pair<Chart, Chart> Archive::charts_of(const std::string& name, TimeSpan span)
{
    const Chart empty(span.end, span.length, Seconds(wall_time(now()) - span.end));
    std::pair charts(empty, empty);
    const auto add = [&](const Step& step) {
        if (step.name == name || step.subject == Subject::daemon)
            (step.name == name ? charts.first : charts.second).add(step);
    };
    const auto read = [&](const Store& store) {
        charts = {empty, empty};
        store.read({name}, empty.start, add, empty.end());
    };
    with_store(read);
    std::ranges::for_each(waiting_steps_, add);
    if (empty.step >= Step::fine)
        return charts;
    // The single seconds take the place of the steps that were made of them.
    for (const auto& [chart, its_name] : {std::pair(&charts.first, name), {&charts.second, daemon_series}})
        for (const auto& past : pasts_)
            if (const std::vector<Step> seconds = past->seconds_of(its_name); !seconds.empty()) {
                const std::int64_t first = (seconds.front().start / Step::fine * Step::fine - empty.start) / empty.step;
                std::fill(chart->points.begin() + std::clamp<long>(first, 0, std::ssize(empty.points)),
                          chart->points.end(), Sums());
                for (const Step& second : seconds)
                    chart->add(second);
            }
    return charts;
}

Json Archive::history(const std::string& name, TimeSpan span)
{
    const std::scoped_lock lock(mutex_);
    gather();
    auto [chart, ran] = charts_of(name, span);
    // A peer's path has the peer's name after its addresses, and may be asked for without that.
    if (chart.is_empty() && name.find(' ') != std::string::npos) {
        std::vector<std::string> longer;
        with_store([&](const Store& store) { longer = store.names_from(name + " "); });
        for (const Step& step : waiting_steps_)
            if (step.name.starts_with(name + " "))
                longer.push_back(step.name);
        std::erase(longer, name + shaper_suffix);
        if (!longer.empty())
            chart = charts_of(std::ranges::min(longer), span).first;
    }
    const bool is_of_line = name.ends_with(" up") || name.ends_with(" down");
    const Chart shaper = is_of_line ? charts_of(name + shaper_suffix, span).first : Chart(span.end, span.length);
    const auto column = [](const Chart& of, auto figure, double unit) {
        Json values = Json::array();
        for (const Sums& point : of.points) {
            const std::optional<double> value = std::invoke(figure, point);
            values.push_back(value ? Json(std::round(*value * unit) / unit) : Json());
        }
        return of.is_empty() ? Json::array() : values;
    };
    const auto rate = [has_any = chart.total().bytes > 0](const Sums& point) {
        return has_any ? point.bits_per_second() : std::nullopt;
    };
    const auto share_run = [step = double(ran.step)](const Sums& point) { return std::min(point.seconds / step, 1.0); };
    return {{"start", chart.start},
            {"step_seconds", chart.step},
            {"mean_delay_seconds", column(chart, &Sums::mean_wait, 1e6)},
            {"peak_delay_seconds", column(chart, &Sums::peak_wait, 1e6)},
            {"loss_ratio", column(chart, &Sums::loss, 1e6)},
            {"bits_per_second", column(chart, rate, 1)},
            {"shaper_bits_per_second", column(shaper, &Sums::bits_per_second, 1)},
            {"down_ratio", column(chart, &Sums::down_share, 1e4)},
            {"ran_ratio", column(ran, share_run, 100)}};
}

Json Archive::steps(Seconds span, bool has_inside)
{
    save();
    const Chart empty = Chart::covering(span);
    std::map<std::string, std::pair<Subject, Chart>> charts;
    const std::scoped_lock lock(mutex_);
    with_store([&](const Store& store) {
        std::multimap<Subject, std::string, std::greater<>> by_subject;
        for (const auto& [name, subject] : store.names())
            by_subject.emplace(subject, name);
        std::vector<std::string> names;
        for (const auto& [subject, name] : by_subject)
            if (names.size() < RecentSums::most_kept && (has_inside || subject > Subject::link))
                names.push_back(name);
        charts.clear();
        store.read(names, empty.start, [&](const Step& step) {
            charts.try_emplace(step.name, step.subject, empty).first->second.second.add(step);
        });
    });
    Json series = Json::array();
    for (const auto& [name, its] : charts) {
        Json points = Json::array();
        for (const Sums& point : its.second.points)
            points.push_back(std::bit_cast<Sums::Numbers>(point));
        series.push_back({{"name", name}, {"subject", subject_names.at(std::size_t(its.first))}, {"points", points}});
    }
    return {{"start", empty.start}, {"step_seconds", empty.step}, {"series", series}};
}

HttpServer::JsonPages Archive::pages()
{
    const auto events_page = [this](const HttpServer::Query& query) {
        const TimeSpan span = TimeSpan::in(query, Events::longest_search);
        const auto most = query.contains("most") ? parse_integer(query.at("most"), 1, INT32_MAX) : INT32_MAX;
        return Json{{"events", events(span, std::size_t(most))}}.dump();
    };
    const auto history_page = [this](const HttpServer::Query& query) {
        const TimeSpan span = TimeSpan::in(query, 1h);
        if (!query.contains("of"))
            throw UsageError("/history needs of=LINK, of=LINE+up or of=SRC+DST");
        return history(printable(query.at("of")), span).dump();
    };
    const auto steps_page = [this](const HttpServer::Query& query) {
        return steps(TimeSpan::in(query, 1h).length, query.contains("inside")).dump();
    };
    return {{"/events", events_page}, {"/history", history_page}, {"/steps", steps_page}};
}

} // namespace pricemark
