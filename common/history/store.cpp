#include "common/history/store.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cmath>
#include <filesystem>

#include "common/past/events.h"
#include "common/past/recent_sums.h"

namespace pricemark {
namespace {

constexpr std::int64_t application_id = 0x504d4b48; // "PMKH"
constexpr std::int64_t day = 86'400;

constexpr const char* step_columns =
    "(start INTEGER, series INTEGER, ms INTEGER, timed_ms INTEGER, wait_us_s INTEGER, peak_us INTEGER, bytes INTEGER,"
    " packets INTEGER, lost INTEGER, down_ms INTEGER, PRIMARY KEY (start, series)) WITHOUT ROWID";
constexpr const char* adding_up =
    " ON CONFLICT DO UPDATE SET ms = ms + excluded.ms, timed_ms = timed_ms + excluded.timed_ms,"
    " wait_us_s = wait_us_s + excluded.wait_us_s, peak_us = max(peak_us, excluded.peak_us),"
    " bytes = bytes + excluded.bytes, packets = packets + excluded.packets, lost = lost + excluded.lost,"
    " down_ms = down_ms + excluded.down_ms";

Fd lock_history(const std::string& path)
{
    Fd file(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, S_IRUSR | S_IWUSR));
    if (!file)
        throw Error("{}", describe_errno());
    if (flock(file.get(), LOCK_EX | LOCK_NB) != 0)
        throw Error("another daemon is using it");
    fchmod(file.get(), S_IRUSR | S_IWUSR); // SQLite gives its other files the same rights
    return file;
}

} // namespace

Store::Store(const std::string& path, Access access)
    : lock_(access == Access::write && !path.empty() ? lock_history(path) : Fd()),
      database_(path.empty() ? ":memory:" : std::filesystem::absolute(path).string(), access == Access::write)
{
    check_format(access);
    database_.run("PRAGMA cache_size = -512; PRAGMA temp_store = MEMORY; PRAGMA trusted_schema = OFF");
    if (access == Access::read)
        return;
    // With a log, a write is an append that waits for no disk, and a crash leaves the file whole.
    database_.run("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                  "PRAGMA journal_size_limit = 4200000");
    if (database_.integer("PRAGMA user_version") == 0)
        database_.at_once([&] {
            database_.run(fmt::format(
                "CREATE TABLE series (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, subject TEXT,"
                " head_start_us INTEGER, last_day INTEGER);"
                "CREATE TABLE fine {0}; CREATE TABLE coarse {0};"
                "CREATE TABLE events (id INTEGER PRIMARY KEY, start REAL, until REAL, worth REAL, json TEXT);"
                "CREATE INDEX events_in_time ON events (until, start, worth);"
                "PRAGMA application_id = {1}; PRAGMA user_version = {2}",
                step_columns, application_id, version));
        });
}

void Store::check_format(Access access) const
{
    if (database_.integer("SELECT count(*) FROM sqlite_schema") == 0 && access == Access::write)
        return;
    if (database_.integer("PRAGMA application_id") != application_id)
        throw Error("it is not a history of pricemark's");
    if (const std::int64_t found = database_.integer("PRAGMA user_version"); found != version)
        throw Error("it has version {}, and this pricemark reads version {}. It needs a later pricemark", found,
                    version);
}

std::int64_t Store::id_of(const Step& step)
{
    if (known_.size() > 16 * RecentSums::most_kept)
        known_.clear();
    auto& [id, last_day] = known_[step.name];
    if (std::exchange(last_day, step.start / day) != step.start / day || id == 0) {
        database_.prepare("UPDATE series SET last_day = ? WHERE name = ?").with(last_day, step.name).next();
        database_
            .prepare("INSERT INTO series SELECT NULL, ?1, ?2, ?3, ?4"
                     " WHERE NOT EXISTS (SELECT 1 FROM series WHERE name = ?1)")
            .with(step.name, std::string(subject_names.at(std::size_t(step.subject))),
                  std::int64_t(head_start_of(step.subject) / 1us), last_day)
            .next();
        Statement found = database_.prepare("SELECT id FROM series WHERE name = ?");
        found.with(step.name).next();
        id = found.integer(0);
    }
    return id;
}

void Store::keep_worthiest_events() const
{
    const std::int64_t excess = database_.integer("SELECT count(*) FROM events") - std::int64_t(Events::most_kept);
    if (excess > 0)
        database_
            .prepare("DELETE FROM events WHERE id IN"
                     " (SELECT id FROM events ORDER BY worth / (1 + abs(? - until) / 3600) LIMIT ?)")
            .with(wall_time(now()), excess + std::int64_t(Events::most_kept / 100))
            .next();
}

void Store::save(std::span<const Step> steps, const std::map<std::uint64_t, Json>& events)
{
    const auto write = [&] {
        const auto whole = [](double value) { return std::int64_t(std::llround(value)); };
        Statement add =
            database_.prepare(std::string("INSERT INTO fine VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)") + adding_up);
        for (const Step& step : steps) {
            const Sums& sums = step.sums;
            add.with(step.start, id_of(step), whole(1e3 * sums.seconds), whole(1e3 * sums.timed),
                     whole(1e6 * sums.wait), whole(1e6 * sums.peak), whole(sums.bytes), whole(sums.packets),
                     whole(sums.lost), whole(1e3 * sums.down))
                .next();
        }
        Statement put = database_.prepare("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?)");
        Statement forget = database_.prepare("DELETE FROM events WHERE id = ?");
        for (auto [id, event] : events) {
            if (!event.contains("start")) {
                forget.with(std::int64_t(id)).next();
                continue;
            }
            event["is_ongoing"] = false; // for whoever reads it, the daemon may be gone
            const double start = event.at("start");
            put.with(std::int64_t(id), start, start + event.at("seconds").get<double>(), worth_of(event, 0s),
                     event.dump())
                .next();
        }
        if (!events.empty())
            keep_worthiest_events();
    };
    try {
        database_.at_once(write);
    } catch (const Error&) {
        known_.clear(); // some of those ids may not have been stored
        throw;
    }
}

void Store::keep_steps(std::int64_t fine_steps, std::int64_t coarse_steps) const
{
    const auto end_of_excess = [&](const char* table, std::int64_t steps, std::int64_t length) {
        return database_.integer(fmt::format("SELECT DISTINCT start + {} FROM {} ORDER BY start DESC LIMIT 1 OFFSET {}",
                                             length, table, steps));
    };
    const std::int64_t fine_from = end_of_excess("fine", fine_steps, Step::fine) / Step::coarse * Step::coarse;
    // Of each coarse step the worst stay, but for paths that have had no trouble. An hour at a time needs little
    // memory.
    const std::string oldest = "SELECT min(start) / 3600 * 3600 + 3600 FROM fine";
    for (std::int64_t end = 0; end < fine_from;) {
        end = std::min(database_.integer(oldest), fine_from);
        database_.at_once([&] {
            database_.run(
                fmt::format("INSERT INTO coarse SELECT step, series, a, b, c, d, e, f, g, h FROM ("
                            " SELECT *, row_number() OVER (PARTITION BY step ORDER BY harm DESC) AS place FROM ("
                            "  SELECT start / {1} * {1} AS step, series, sum(ms) a, sum(timed_ms) b, sum(wait_us_s) c,"
                            "   max(peak_us) d, sum(bytes) e, sum(packets) f, sum(lost) g, sum(down_ms) h,"
                            "   max(peak_us + head_start_us + 20000 * (lost > 0) + 1000000 * (down_ms > 0)) AS harm"
                            "  FROM fine JOIN series ON series = id WHERE start < {0} GROUP BY step, series))"
                            " WHERE place <= {2} AND harm >= 10000 ORDER BY step, series{3};"
                            "DELETE FROM fine WHERE start < {0}",
                            end, Step::coarse, RecentSums::most_kept, adding_up));
        });
    }
    if (const std::int64_t from = end_of_excess("coarse", coarse_steps, Step::coarse); from != 0)
        database_.run(fmt::format("DELETE FROM coarse WHERE start < {}", from));
    else
        return;
    if (lock_) // in memory, where the steps are few, events are only counted
        database_.run(
            "DELETE FROM events WHERE until <"
            " (SELECT min(start) FROM (SELECT min(start) AS start FROM coarse UNION SELECT min(start) FROM fine))");
}

std::int64_t Store::bytes_used() const
{
    return (database_.integer("PRAGMA page_count") - database_.integer("PRAGMA freelist_count")) *
           database_.integer("PRAGMA page_size");
}

void Store::thin_out(Seconds keep)
{
    auto fine_steps = std::int64_t(std::min(keep, fine_for).count()) / Step::fine;
    auto coarse_steps = std::int64_t(std::max(keep - fine_for, Seconds()).count()) / Step::coarse;
    keep_steps(fine_steps, coarse_steps);
    // The rest is for what comes until the next call, and for SQLite's log.
    while (bytes_used() > most_bytes / 10 * 9 && fine_steps + coarse_steps > 0) {
        (fine_steps > coarse_steps / 8 ? fine_steps : coarse_steps) -= 1 + std::max(fine_steps, coarse_steps / 8) / 8;
        keep_steps(fine_steps, coarse_steps);
    }
    known_.clear();
    database_.run(fmt::format(
        "DELETE FROM series WHERE last_day < (SELECT min(start) / {1} FROM (SELECT min(start) AS start FROM coarse"
        "  UNION SELECT min(start) FROM fine)) AND head_start_us = 0;"
        "DELETE FROM series WHERE id IN"
        " (SELECT id FROM series ORDER BY head_start_us DESC, last_day DESC LIMIT -1 OFFSET {0})",
        most_names, day));
    if (database_.integer("PRAGMA freelist_count") > database_.integer("PRAGMA page_count") / 4)
        database_.run("PRAGMA incremental_vacuum");
}

void Store::salvage(const std::string& damaged)
{
    const Database source(std::filesystem::absolute(damaged), false);
    // Each table is read from both ends, up to the damage.
    const auto copy = [&](const char* table, const char* order) {
        Statement rows = source.prepare(fmt::format("SELECT * FROM {} ORDER BY {}", table, order));
        Statement put = database_.prepare(fmt::format("INSERT OR IGNORE INTO {} VALUES ({})", table,
                                                      join(std::vector<std::string>(rows.columns(), "?"), ",")));
        while (rows.next())
            put.with_row_of(rows).next();
    };
    for (const char* table : {"series", "events", "coarse", "fine"})
        database_.at_once([&] {
            for (const char* order : {"1", "1 DESC"})
                try {
                    copy(table, order);
                    return;
                } catch (const DamagedDatabase&) {
                    continue;
                }
        });
    for (const char* table : {"coarse", "fine"}) // or the steps of a name that is lost would pass for a new one's
        database_.run(fmt::format("DELETE FROM {} WHERE series NOT IN (SELECT id FROM series)", table));
}

std::map<std::string, Subject> Store::names() const
{
    std::map<std::string, Subject> names;
    for (Statement rows = database_.prepare("SELECT name, subject FROM series"); rows.next();)
        names.emplace(rows.text(0), subject_named(rows.text(1)));
    return names;
}

std::vector<std::string> Store::names_from(const std::string& prefix) const
{
    std::vector<std::string> names;
    Statement rows = database_.prepare("SELECT name FROM series WHERE name >= ?1 AND name < ?1 || char(1114111)");
    for (rows.with(prefix); rows.next();)
        names.push_back(rows.text(0));
    return names;
}

void Store::read(const std::vector<std::string>& names, std::int64_t from,
                 const std::function<void(const Step&)>& visit, std::int64_t until) const
{
    std::map<std::int64_t, Step> wanted;
    std::vector<std::string> ids;
    Statement named = database_.prepare("SELECT id, name, subject FROM series WHERE name IN"
                                        " (SELECT value FROM json_each(?)) OR name = ?");
    for (named.with(Json(names).dump(), std::string(daemon_series)); named.next();) {
        wanted[named.integer(0)] = {named.text(1), subject_named(named.text(2))};
        ids.push_back(std::to_string(named.integer(0)));
    }
    for (const auto& [table, length] : {std::pair("coarse", Step::coarse), {"fine", Step::fine}}) {
        Statement rows = database_.prepare(
            fmt::format("SELECT * FROM {} WHERE start > ? AND start < ? AND +series IN ({})", table, join(ids, ",")));
        for (rows.with(from - length, until); rows.next();) {
            const auto at = [&](int column, float unit = 1) { return float(rows.integer(column)) * unit; };
            Step& step = wanted[rows.integer(1)];
            step.start = rows.integer(0);
            step.length = length;
            step.sums = {at(2, 1e-3F), at(3, 1e-3F), at(4, 1e-6F), at(5, 1e-6F), at(6), at(7), at(8), at(9, 1e-3F)};
            visit(step);
        }
    }
}

std::map<std::uint64_t, Json> Store::events(double from, std::size_t most, double until) const
{
    std::map<std::uint64_t, Json> events;
    Statement rows =
        database_.prepare("SELECT id, json FROM events WHERE id IN"
                          " (SELECT id FROM events WHERE until >= ? AND start <= ? ORDER BY start DESC LIMIT ?)");
    for (rows.with(from, until, std::int64_t(most)); rows.next();)
        if (Json event = Json::parse(rows.text(1), nullptr, false);
            number_at(event, "start") && number_at(event, "seconds")) // SQLite has no checksums
            events.emplace(rows.integer(0), std::move(event));
    return events;
}

} // namespace pricemark
