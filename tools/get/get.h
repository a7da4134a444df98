#pragma once

#include "receiver/peers/peer_name.h"
#include "tools/status/daemons.h"

namespace pricemark {

struct GetSettings {
    PeerName host;
    Daemons daemons;
    std::optional<Seconds> max_delay;
    std::optional<double> max_loss;
    bool json = false;

    void declare(Options& options);
    void finish() {}
};

/// As exit statuses. 1 and 2 are those of errors.
enum class PathVerdict { good = 0, unknown = 3, bad = 4 };

/// Prints what the local receiver knows of the path from here to the host.
PathVerdict get_path(const GetSettings& settings);
/// The line that `get` prints for a path.
std::string path_in_words(const Json& path, const std::string& host);

} // namespace pricemark
