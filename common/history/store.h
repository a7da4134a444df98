#pragma once

#include <cmath>
#include <functional>
#include <map>
#include <span>

#include "common/history/database.h"
#include "common/past/sums.h"
#include "common/system/fd.h"
#include "common/text/json.h"

namespace pricemark {

/// The name of the series that tells when the daemon ran. No interface can have it.
inline constexpr const char* daemon_series = "the daemon itself";

/// The history's tables, as docs/history.md has them.
///
/// Rows are in the order of their time, so that a write touches only the last page. Nothing is removed by what the
/// clock says, but only to keep a number of steps: a clock that jumps ahead would otherwise wipe all.
class Store : NonCopyable {
public:
    static constexpr std::int64_t version = 1;
    static constexpr Seconds fine_for = 24h;
    static constexpr std::int64_t most_bytes = 100'000'000;
    static constexpr std::int64_t most_names = 20'000;

    enum class Access { write, read };

    /// In memory, if the path is empty. A writer makes the file, and has it to itself. A file that is not a history of
    /// this version is refused and left as it is.
    explicit Store(const std::string& path, Access access = Access::write);

    /// Steps add to those of the same time. An event takes the place of one with its id, and a bare id removes that.
    void save(std::span<const Step> steps, const std::map<std::uint64_t, Json>& events);
    /// Makes coarse steps of the old fine ones, and keeps this much time in which the daemon ran, within most_bytes.
    void thin_out(Seconds keep);
    /// Into an empty store: all that can still be read of a damaged one.
    void salvage(const std::string& damaged);

    /// With their subjects.
    [[nodiscard]] std::map<std::string, Subject> names() const;
    /// Those that begin with `prefix`.
    [[nodiscard]] std::vector<std::string> names_from(const std::string& prefix) const;
    /// Visits the steps of these series, and the daemon's own, that end after `from`: the coarse ones first.
    void read(const std::vector<std::string>& names, std::int64_t from, const std::function<void(const Step&)>& visit,
              std::int64_t until = INT64_MAX) const;
    /// The last to begin of those that end after `from`, by id.
    [[nodiscard]] std::map<std::uint64_t, Json> events(double from, std::size_t most, double until = INFINITY) const;

private:
    void check_format(Access access) const;
    std::int64_t id_of(const Step& step);
    void keep_worthiest_events() const;
    void keep_steps(std::int64_t fine_steps, std::int64_t coarse_steps) const;
    [[nodiscard]] std::int64_t bytes_used() const;

    Fd lock_; ///< closed after the database, whose own locks would go with it
    Database database_;
    std::map<std::string, std::pair<std::int64_t, std::int64_t>> known_; ///< each name's id, and its last day
};

} // namespace pricemark
