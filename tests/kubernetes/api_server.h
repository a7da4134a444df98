#pragma once

#include "tests/support/network.h"

namespace pricemark::test {

/// A real etcd and kube-apiserver, on a Host of their own, with the namespace "shop" for pods.
class ApiServer : NonCopyable {
public:
    /// That of the service "kubernetes", so that a pod needs no proxy to reach it.
    static constexpr const char* address = "10.96.0.1";

    ApiServer();

    void start();
    void kill() { server_.reset(); }
    void back_up() const;
    /// Stops etcd and the server, and starts them from the backup.
    void restore();

    /// As the administrator, or with another token. Returns the answer, which for a failure is a Status.
    Json call(const char* method, const std::string& path, const Json& body = {}, const std::string& token = "") const;
    /// The same, but it throws at a failure.
    Json must(const char* method, const std::string& path, const Json& body = {}) const;
    /// Of a program of Kubernetes that is to act as the administrator.
    [[nodiscard]] Words command(std::string_view words) const;
    /// Installs or upgrades the release "pricemark", in the namespace of that name.
    void install_chart(const Json& values, const std::string& chart = PRICEMARK_SOURCE "/deploy/chart",
                       const char* how = "--reset-values") const;
    /// The template of the chart's pods on the nodes, or that of its hub.
    [[nodiscard]] Json pod_spec(const char* of = "daemonsets/pricemark") const;
    /// The one that the daemons' pages need.
    [[nodiscard]] std::string page_token() const;

    /// Makes a pod of a Deployment, and reports its address as kubelet would.
    void add_pod(const std::string& workload, const std::string& name, const std::string& node,
                 const std::string& pod_address) const;
    void remove_pod(const std::string& name) const;

    [[nodiscard]] const Host& host() const { return host_; }
    [[nodiscard]] std::string certificate() const { return files_.path("server.crt"); }
    [[nodiscard]] std::string kubeconfig() const { return files_.path("kubeconfig"); }
    /// A new one for the chart's service account.
    [[nodiscard]] std::string token() const;

private:
    void start_etcd();

    Host host_;
    Scratch files_;
    std::shared_ptr<void> curl_;
    std::unique_ptr<Process> etcd_;
    std::unique_ptr<Process> server_;
};

} // namespace pricemark::test
