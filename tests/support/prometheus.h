#pragma once

#include "tests/support/network.h"

namespace pricemark::test {

/// Debian's Prometheus on a Host, with the config and rules that we ship, but these targets and a short interval.
class Prometheus {
public:
    Prometheus(const Host& host, const Words& agents, const Words& receivers, const std::string& interval,
               const std::string& token_file = "");

    /// The result of an instant query; null while the server is starting.
    [[nodiscard]] Json query(const std::string& expression) const;

private:
    const Host& host_;
    Scratch scratch_;
    std::unique_ptr<Process> server_;
};

/// Replaces every occurrence.
std::string replaced(std::string text, std::string_view from, std::string_view to);

} // namespace pricemark::test
