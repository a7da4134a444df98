#pragma once

#include <deque>
#include <map>
#include <string>

#include "common/text/json.h"

namespace pricemark {

/// A path's delay, loss and CE, as the receiver measures them by itself.
std::vector<std::string> measured_cells(const Json& entry);
std::string rate_at(const Json& entry, const char* key);

/// Turns the /status pages of the daemons into tables, worst first.
class StatusView {
public:
    /// With `sparklines`, each call adds a point to each row's history.
    StatusView(std::size_t most_rows, bool sparklines) : most_rows_(most_rows), sparklines_(sparklines) {}

    std::string links(const Json& agent);
    std::string paths(const Json& receiver);
    static std::string connections(const Json& sender);

private:
    using Histories = std::map<std::string, std::deque<std::optional<double>>>;
    using Row = std::vector<std::string>;

    /// `cells` makes an entry's rows; `key` and `note` give its name and any remark.
    template <typename Cells, typename Key>
    std::string table(Row heading, std::vector<Json> entries, Histories& histories, Cells cells, Key key,
                      const char* note);

    std::size_t most_rows_;
    bool sparklines_;
    Histories link_histories_;
    Histories path_histories_;
};

} // namespace pricemark
