#pragma once

#include "common/text/address.h"
#include "kube/objects.h"

namespace pricemark::kube {

struct KeeperSettings {
    std::string server;
    std::string credentials = "/var/run/secrets/kubernetes.io/serviceaccount";
    std::string node;
    std::string folder;
    Selector of_nodes;
    unsigned peers_each_side = 2;
    std::string token; ///< that its own pages need
    Endpoint listen = Endpoint::parse("127.0.0.1:9766");
};

/// Keeps the files `names` and `peers` in the folder up to date, until SIGINT or SIGTERM.
void keep_files(const KeeperSettings& settings);

} // namespace pricemark::kube
