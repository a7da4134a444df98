#pragma once

#include <functional>
#include <list>
#include <memory>
#include <string>

#include "common/system/fd.h"
#include "common/text/address.h"
#include "common/text/error.h"
#include "common/text/units.h"

struct event_base;

namespace pricemark {

class NoServer : public Error {
public:
    using Error::Error;
};

/// The server wants another token.
class Unauthorized : public Error {
public:
    using Error::Error;
};

struct HttpAnswer {
    enum class Outcome { ok, no_server, late, unauthorized, wrong };

    Outcome outcome = Outcome::ok;
    std::string text; ///< the body, or why there is none
};

/// Any number of requests at once, on the caller's thread.
class HttpClient : NonCopyable {
public:
    struct Limits {
        Seconds time = 5s;
        std::size_t bytes = 256U << 20;
        std::size_t bytes_of_all = 256U << 20; ///< that are arriving at once. Beyond that, the largest answer fails
    };

    /// An empty token is not sent.
    HttpClient(Limits limits, std::string token);
    ~HttpClient();

    /// `done` is called once, from run().
    void get(const Endpoint& server, const std::string& path, std::function<void(HttpAnswer)> done);
    /// Until some have ended, or for so long.
    void run(Seconds longest);
    [[nodiscard]] bool is_idle() const;

private:
    struct Exchange;

    Limits limits_;
    std::string token_;
    std::shared_ptr<event_base> loop_;
    std::list<Exchange> exchanges_;
};

/// The body of a page. Throws unless the server answers 200 within a few seconds.
std::string http_get(const Endpoint& server, const std::string& path, const std::string& token = "");

/// For a value in a query.
std::string url_encoded(const std::string& text);

} // namespace pricemark
