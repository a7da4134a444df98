#pragma once

#include <list>

#include "common/history/chart.h"
#include "common/history/store.h"

namespace pricemark {

/// What the histories in a state folder, or another host's, hold of some span, without the inside hosts unless those
/// are wanted.
class Extract {
public:
    /// Throws if there is none, or one cannot be read.
    Extract(const std::string& state_dir, Seconds span, bool has_inside);

    /// From another host's answers to /steps and /events. Throws Json::exception or Error if they are not that.
    Extract(std::string its_host, const Json& steps, const Json& events, double clock_ahead, Seconds span,
            bool has_inside);

    std::string host; ///< empty for this one

    /// With their subjects.
    [[nodiscard]] const std::map<std::string, Subject>& names() const { return names_; }
    /// Those of the daemon itself come too.
    void read(const std::vector<std::string>& names, const std::function<void(const Step&)>& visit) const;
    [[nodiscard]] const std::vector<Json>& events() const { return events_; }
    [[nodiscard]] const Chart& blank_chart() const { return blank_; }
    /// As in "eth0 up" or "to gw2". That of a peer leaves out the addresses.
    [[nodiscard]] static std::string title_of(const std::string& name, Subject subject);

private:
    void leave_out_inside(bool has_inside);

    std::list<Store> stores_;
    std::vector<Step> steps_; ///< in their place
    Chart blank_;
    std::map<std::string, Subject> names_;
    std::vector<Json> events_;
};

} // namespace pricemark
