#pragma once

#include <functional>
#include <string>

#include "common/system/fd.h"
#include "common/text/address.h"

struct mg_context;

namespace pricemark {

/// Serves /metrics and /status from threads of its own, so that no client can hold up the caller's loop.
class HttpServer : NonCopyable {
public:
    struct Pages {
        std::function<std::string()> metrics;
        std::function<std::string()> status;
    };

    HttpServer(const Endpoint& listen, Pages pages);
    ~HttpServer();

private:
    Endpoint listen_;
    Pages pages_;
    mg_context* context_ = nullptr;
};

} // namespace pricemark
