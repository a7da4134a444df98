#pragma once

#include <map>
#include <memory>

#include "common/text/json.h"

namespace pricemark {

/// What one daemon has last said, or why that is not known.
struct DaemonReport {
    enum class State { up, starting, down, slow, earlier_release, refuses, wrong };
    static constexpr std::array state_names = {"up", "starting", "down", "slow", "earlier_release", "refuses", "wrong"};

    std::string name;    ///< as the user gave it
    std::string machine; ///< its address, which daemons of one host share
    std::string at;      ///< with the port: what a page knows it by. Empty for the page's own daemon
    State state = State::starting;
    std::string problem = {};
    Json status = {};            ///< flattened; null unless it has answered
    double clock_ahead = 0;      ///< of ours, in seconds
    std::string asked_from = {}; ///< our own address
    Json last_known =
        {}; ///< its `host` and `interfaces`, so that it keeps its name and its place while it is not heard

    [[nodiscard]] const Json& identity() const { return status.is_null() ? last_known : status; }
    /// The same daemon, with no figures.
    [[nodiscard]] DaemonReport unheard(State how, std::string why) const
    {
        const Json kept = {{"host", text_at(identity(), "host")},
                           {"interfaces", identity().is_null() ? Json::array() : identity().at("interfaces")}};
        return {name, machine, at, how, std::move(why), {}, clock_ahead, asked_from, kept};
    }
};
using DaemonReports = std::vector<std::shared_ptr<const DaemonReport>>;

/// Joins what daemons say: it names hosts and links by them, and leads from each path to its link and on to who fills
/// that. A single daemon's page is the same view, of one.
class NetworkView {
public:
    static constexpr std::size_t most_listed = 200; ///< links, paths and events

    explicit NetworkView(DaemonReports reports);

    /// With only the links and paths that have all words of `search`. docs/network.md has the fields.
    [[nodiscard]] Json json(const std::string& search = "") const;
    /// A daemon's event, with our clock and our names.
    [[nodiscard]] Json event_of(std::size_t daemon, Json event) const;
    [[nodiscard]] const DaemonReports& reports() const { return reports_; }

private:
    struct Link {
        std::size_t daemon;
        const Json* entry;
        double delay;
        std::vector<std::size_t> hurts = {}; ///< paths, worst first
    };

    struct Path {
        std::size_t daemon;
        const Json* entry;
        double rank;                ///< its wait, if that is slow
        const Link* link = nullptr; ///< at which it waits
        bool is_inferred = false;
    };

    void name_hosts();
    void gather_links();
    void gather_paths();
    /// With another that no name tells from it.
    [[nodiscard]] bool shares_its_id(const Link& link) const;
    void locate(Path& path) const;

    [[nodiscard]] Json placed(std::size_t daemon, Json entry) const;
    [[nodiscard]] std::string title_of(std::size_t daemon, const Json& link) const;
    [[nodiscard]] std::string name_of(const Json& entry, const char* end) const;
    [[nodiscard]] Json json_of(const Link& link) const;
    [[nodiscard]] Json json_of(const Path& path) const;
    [[nodiscard]] Json daemons() const;
    [[nodiscard]] Json troubles() const;
    [[nodiscard]] Json events() const;

    DaemonReports reports_;
    std::vector<std::string> hosts_;           ///< the name of each daemon's
    std::map<std::string, std::string> named_; ///< addresses; with no name if several hosts have one
    std::vector<Link> links_;                  ///< these two worst first
    std::vector<Path> paths_;
    std::multimap<double, const Link*> by_id_;
    std::size_t hidden_paths_ = 0;
};

} // namespace pricemark
