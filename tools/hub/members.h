#pragma once

#include <mutex>

#include "common/config/options.h"
#include "common/daemon/log.h"
#include "common/http/http_client.h"
#include "common/system/lookups.h"
#include "common/view/network_view.h"

namespace pricemark {

/// The hosts that a command is to ask.
struct HostList {
    static constexpr std::size_t most = 256;

    struct Host {
        std::string name;
        std::optional<std::uint16_t> port;
    };

    std::vector<Host> hosts;

    void declare(Options& options, bool is_required);
};

/// Keeps asking many daemons for their status, each in its own time. A host with no port is asked at the usual ones of
/// `run`, the agent and the receiver.
class Members : NonCopyable {
public:
    /// With `patience` for each answer.
    Members(const HostList& list, const std::string& token, Seconds patience);

    /// Asks those that are due, and takes answers, for about so long. Throws if the names first come to too many.
    void poll(Seconds length);
    /// Polls until each has answered or failed once.
    void hear_all();
    /// May be called from any thread.
    [[nodiscard]] DaemonReports reports() const;

private:
    struct Port {
        Endpoint endpoint;
        std::shared_ptr<const DaemonReport> report;
        Seconds due{}; ///< or while it is being asked, since when
        bool is_asked = false;
        bool has_had_daemon = false;
    };
    using Machine = std::vector<std::shared_ptr<Port>>;

    void take_addresses(const std::string& name, const std::vector<pm_address>& addresses);
    void take_answer(Port& port, const HttpAnswer& answer, Seconds asked_at);

    HostList list_;
    Seconds patience_;
    Seconds started_at_ = now();
    Lookups lookups_{HostList::most + 1};
    HttpClient client_;
    mutable std::mutex mutex_;                                       ///< for the rest
    std::map<std::string, std::map<std::string, Machine>> machines_; ///< by name, and by address and any port
    std::size_t count_ = 0;
    Seconds cost_{}; ///< of an answer, on average
    log::Condition too_many_;
};

/// Asks each daemon that has answered for a page, all at once. `path_for` may give an empty one to leave a daemon out.
/// `take` gets each answer, or null with the reason.
void ask_each(const DaemonReports& reports, const std::string& token, Seconds patience,
              const std::function<std::string(const DaemonReport&)>& path_for,
              const std::function<void(std::size_t daemon, const Json& page, const std::string& problem)>& take);

/// The last `most` events of all daemons in a span that ends so long ago, oldest first, and `problems` with any.
Json events_of_all(const NetworkView& view, const std::string& token, Seconds patience, Seconds since, Seconds ago,
                   std::size_t most);

} // namespace pricemark
