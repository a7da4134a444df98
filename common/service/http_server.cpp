#include "common/service/http_server.h"

#include <malloc.h>

#include <array>
#include <thread>

#include "common/service/civetweb.h"
#include "common/system/socket.h"
#include "common/text/error.h"
#include "common/text/units.h"

namespace pricemark {
namespace {

int answer(mg_connection* connection, int status, const char* type, const std::string& body)
{
    const std::string head = fmt::format("HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\n"
                                         "X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n",
                                         status, mg_get_response_code_text(connection, status), type, body.size());
    mg_write(connection, head.data(), head.size());
    if (std::string_view(mg_get_request_info(connection)->request_method) != "HEAD")
        mg_write(connection, body.data(), body.size());
    return status;
}

int serve(mg_connection* connection)
{
    const mg_request_info& request = *mg_get_request_info(connection);
    const auto& pages = *static_cast<const HttpServer::Pages*>(request.user_data);
    const std::string_view method = request.request_method;
    const std::string_view path = request.local_uri != nullptr ? request.local_uri : "";
    try {
        if (method != "GET" && method != "HEAD")
            return answer(connection, 405, "text/plain", "Only GET and HEAD are served.\n");
        if (path == "/metrics")
            return answer(connection, 200, "text/plain; version=0.0.4; charset=utf-8", pages.metrics());
        if (path == "/status")
            return answer(connection, 200, "application/json", pages.status());
        return answer(connection, 404, "text/plain", "pricemark serves /metrics and /status.\n");
    } catch (const std::exception& error) {
        return answer(connection, 500, "text/plain", error.what());
    }
}

} // namespace

HttpServer::HttpServer(const Endpoint& listen, Pages pages) : listen_(listen), pages_(std::move(pages))
{
    start_civetweb();
    // With a heap for each thread, each would keep the memory of the largest page that it has ever built.
    mallopt(M_ARENA_MAX, 1);
    const std::string port = listen.text();
    std::array<const char*, 9> options = {
        "listening_ports",  port.c_str(), "num_threads", "16", "request_timeout_ms", "3000",
        "max_request_size", "8192",       nullptr};
    mg_callbacks callbacks{};
    callbacks.begin_request = serve;
    context_ = mg_start(&callbacks, &pages_, options.data());
    if (context_ == nullptr)
        throw Error("cannot listen on {}: the port is in use, or the address is not this host's. If another pricemark "
                    "has it, stop that one; else choose another with --listen",
                    port);
}

HttpServer::~HttpServer()
{
    // The library looks at its stop flag only every 2 s, unless a client wakes it.
    const std::jthread waker([this](const std::stop_token& stop) {
        const SocketAddress address(listen_);
        while (!stop.stop_requested()) {
            const Fd client(socket(address.get()->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
            std::ignore = connect(client.get(), address.get(), address.size());
            std::this_thread::sleep_for(2ms);
        }
    });
    mg_stop(context_);
}

} // namespace pricemark
