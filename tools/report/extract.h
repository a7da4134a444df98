#pragma once

#include <list>

#include "common/history/chart.h"
#include "common/history/store.h"

namespace pricemark {

/// What the histories in a state folder hold of some span, without the inside hosts unless those are wanted.
class Extract {
public:
    /// Throws if there is none, or one cannot be read.
    Extract(const std::string& state_dir, Seconds span, bool has_inside);

    /// With their subjects.
    [[nodiscard]] const std::map<std::string, Subject>& names() const { return names_; }
    /// Those of the daemon itself come too.
    void read(const std::vector<std::string>& names, const std::function<void(const Step&)>& visit) const;
    [[nodiscard]] const std::vector<Json>& events() const { return events_; }
    [[nodiscard]] const Chart& blank_chart() const { return blank_; }
    /// As in "eth0 up" or "to gw2". That of a peer leaves out the addresses.
    [[nodiscard]] static std::string title_of(const std::string& name, Subject subject);

private:
    std::list<Store> stores_;
    Chart blank_;
    std::map<std::string, Subject> names_;
    std::vector<Json> events_;
};

} // namespace pricemark
