#pragma once

#include <map>

#include "agent/queues/qdisc_reader.h"
#include "common/text/trouble.h"
#include "tools/doctor/doctor.h"

namespace pricemark {

/// Says how an agent with these settings would price a link, and what stands in its way. Some of that shows only in
/// the traffic, so it also asks the agent, if one runs.
class LinkCheck {
public:
    /// `untimed` is why packets cannot be timed, if they cannot.
    LinkCheck(const AgentSettings& settings, const Interfaces& interfaces, std::string untimed);

    std::vector<Finding> operator()(const Interface& link);

private:
    const AgentSettings* settings_;
    std::string untimed_;
    QdiscReader reader_;
    std::map<int, std::string> hidden_from_xdp_;
    std::optional<Trouble> of_routes_;
    std::map<int, Trouble> past_flowtables_;
    std::multimap<std::string, Trouble> of_agent_; ///< by link
};

} // namespace pricemark
