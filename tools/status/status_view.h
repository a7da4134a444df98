#pragma once

#include <deque>
#include <map>
#include <string>

#include "common/text/json.h"

namespace pricemark {

/// A share that the receiver has measured of a path, by its key.
std::string measured_share(const Json& path, const char* key);
std::string limit_words(const Json& path);
std::string time_at(const Json& entry, const char* key);
std::string rate_at(const Json& entry, const char* key);

/// Turns the /status pages of the daemons into tables, worst first.
class StatusView {
public:
    struct Form {
        std::size_t most_rows;
        bool is_wide = false;        ///< with prices, signals, routes and flows
        bool has_sparklines = false; ///< each call then adds a point to each row's history
    };

    explicit StatusView(Form form) : form_(form) {}

    std::string links(const Json& agent);
    std::string paths(const Json& receiver);
    static std::string notes(const Json& receiver);
    static std::string connections(const Json& sender);

private:
    using Histories = std::map<std::string, std::deque<std::optional<double>>>;
    using Row = std::vector<std::string>;

    /// `cells` makes an entry's rows, and `key` its name.
    template <typename Cells, typename Key>
    std::string table(Row heading, const std::vector<Json>& entries, Histories& histories, Cells cells, Key key);

    Form form_;
    Histories link_histories_;
    Histories path_histories_;
};

} // namespace pricemark
