#pragma once

#include "receiver/estimates/ecn_advice.h"
#include "receiver/estimates/path_report.h"
#include "receiver/observer.h"

namespace pricemark {

/// All that the receiver tells its clients, as of one moment.
class ReceiverReport {
public:
    /// The settings must outlive this.
    ReceiverReport(const Observer& observer, const ReceiverSettings& settings, std::string fingerprint);

    [[nodiscard]] std::string metrics() const;
    [[nodiscard]] std::string json() const;
    [[nodiscard]] const std::vector<PathReport>& paths() const { return paths_; }

private:
    const SharedSettings& shared_;
    std::string fingerprint_;
    EcnEvidence ecn_;
    std::size_t tracked_ = 0;
    std::size_t flows_ = 0;
    std::size_t hidden_flows_ = 0;
    std::vector<PathReport> paths_; ///< the busiest, worst first
};

} // namespace pricemark
