#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/http/event_thread.h"
#include "common/http/host_names.h"
#include "common/http/sent_pages.h"
#include "common/text/address.h"

struct bufferevent;
struct evhttp;
struct evhttp_request;

namespace pricemark {

/// Serves /, /metrics, /status and any further JSON from a thread of its own, so that no client can hold up the
/// caller's loop.
class HttpServer : NonCopyable {
public:
    /// Beyond either, the oldest client is closed. The newest page may be larger by itself.
    static constexpr std::size_t max_clients = 32;
    static constexpr std::size_t max_bytes_being_read = 32U << 20;

    using Query = std::map<std::string, std::string>;
    /// By path. Each may throw UsageError for a bad query. `status` serves /status and /view, unless they are here.
    using JsonPages = std::map<std::string, std::function<std::string(const Query&)>, std::less<>>;

    struct Pages {
        std::function<std::string()> metrics;
        std::function<std::string()> status;
        JsonPages json = {};
        std::string token = {}; ///< that all but /healthz need, unless it is empty
    };

    /// `allowed_hosts` are names of this host beside its own.
    HttpServer(const Endpoint& listen, const std::vector<std::string>& allowed_hosts, Pages pages);
    ~HttpServer() { loop_.stop(); }

private:
    bufferevent* admit_client();
    void sweep_soon();
    void serve(evhttp_request* request);
    void send_page(evhttp_request* request, const char* type, const std::function<std::string()>& build);

    Pages pages_;
    HostNames host_names_;
    SentPages sent_;
    EventThread loop_;
    std::shared_ptr<event> sweep_;                     ///< lets go of the clients that the library is done with
    std::deque<std::shared_ptr<bufferevent>> clients_; ///< oldest first
    std::shared_ptr<evhttp> http_;
};

} // namespace pricemark
