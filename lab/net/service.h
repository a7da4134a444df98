#pragma once

#include "common/text/address.h"
#include "common/text/json.h"
#include "lab/net/host.h"

namespace pricemark {

/// A pricemark agent, receiver or sender on a Host, ready when the constructor returns.
class Service {
public:
    /// `command` is the binary, or a wrapper and the binary, followed by the subcommand and its options.
    Service(const Host& host, const Words& command);

    [[nodiscard]] std::string get(const std::string& path) const;
    [[nodiscard]] Json status() const { return Json::parse(get("/status")); }
    /// The receiver's entry for the path from `src`, or null.
    [[nodiscard]] Json path_from(const std::string& src) const;
    [[nodiscard]] Process& process() const { return *process_; }

private:
    const Host* host_;
    Endpoint endpoint_;
    std::unique_ptr<Process> process_;
};

/// The binary of this process.
std::string own_binary();

} // namespace pricemark
