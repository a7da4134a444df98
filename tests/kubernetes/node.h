#pragma once

#include "tests/kubernetes/api_server.h"
#include "tests/support/pods.h"

namespace pricemark::test {

/// A Host that is a node of the cluster, and stands in for its kubelet: it runs the installed chart's containers with
/// their own command lines, volumes, users and capabilities.
class Node : NonCopyable {
public:
    /// Node 1 is "node-1" at 198.18.0.1, and its pods are in 198.19.1.0/24 or 2001:db8:1::/64.
    Node(const ApiServer& api, unsigned number);

    /// As a ConfigMap's volume is brought up to date.
    void sync_settings();
    void write_credentials(const std::string& token, const std::string& authority) const;
    void start_names();
    void start_daemon();
    /// In one of its pods. A hosts file stands in for the cluster's name server.
    [[nodiscard]] std::unique_ptr<Process> start_hub(const Pod& pod) const;
    /// As `kubectl exec` runs pricemark.
    [[nodiscard]] Outcome exec(std::string_view arguments) const;

    /// Wires it, and tells the API.
    [[nodiscard]] std::unique_ptr<Pod> add_pod(const std::string& workload, const std::string& pod,
                                               BitRate downloads = {}, BitRate uploads = {},
                                               pm_family family = PM_IPV4);
    [[nodiscard]] std::string page(const std::string& path, std::uint16_t port = 9761) const;
    [[nodiscard]] Json path_from(const std::string& src, bool is_peer = false) const;
    /// The agent's entry for a link; empty if there is none.
    [[nodiscard]] Json link(const std::string& key, const std::string& value) const;
    [[nodiscard]] Json status_of_names() const;
    [[nodiscard]] bool names_are_current() const;

    const std::string name;
    const std::string address;
    const Host host;
    const Scratch volumes;
    std::unique_ptr<Process> names;
    std::unique_ptr<Process> daemon;

private:
    /// `instead` takes the place of its own command.
    [[nodiscard]] Words command_of(const Json& pod, const std::string& container, const Words& instead = {}) const;

    const ApiServer& api_;
    std::string token_;
    unsigned number_;
    unsigned made_ = 0; ///< pods and versions of the settings
};

} // namespace pricemark::test
