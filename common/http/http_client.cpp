#include "common/http/http_client.h"

#include <optional>

#include "common/http/libevent.h"

namespace pricemark {
namespace {

struct Exchange {
    event_base* loop = nullptr;
    int status = 0;
    std::string body;
    std::optional<evhttp_request_error> error;
};

void take_answer(evhttp_request* request, void* state)
{
    auto& exchange = *static_cast<Exchange*>(state);
    if (request != nullptr) {
        evbuffer* body = evhttp_request_get_input_buffer(request);
        exchange.status = evhttp_request_get_response_code(request);
        exchange.body.resize(evbuffer_get_length(body));
        evbuffer_remove(body, exchange.body.data(), exchange.body.size());
    }
    event_base_loopbreak(exchange.loop);
}

} // namespace

std::string http_get(const Endpoint& server, const std::string& path)
{
    constexpr int timeout_seconds = 5;
    constexpr ev_ssize_t max_headers = 1 << 16;
    constexpr ev_ssize_t max_body = 256 << 20;
    const auto loop = owned(event_base_new(), event_base_free);
    Exchange exchange;
    exchange.loop = loop.get();
    const std::string host = server.is_any() ? "127.0.0.1" : to_string(server.address);
    const auto connection =
        owned(evhttp_connection_base_new(loop.get(), nullptr, host.c_str(), server.port), evhttp_connection_free);
    evhttp_connection_set_timeout(connection.get(), timeout_seconds);
    evhttp_connection_set_max_headers_size(connection.get(), max_headers);
    evhttp_connection_set_max_body_size(connection.get(), max_body);

    evhttp_request* request = evhttp_request_new(take_answer, &exchange); // the connection will own it
    if (request == nullptr)
        throw std::bad_alloc();
    evhttp_request_set_error_cb(
        request, [](evhttp_request_error error, void* state) { static_cast<Exchange*>(state)->error = error; });
    evhttp_add_header(evhttp_request_get_output_headers(request), "Host", server.text().c_str());
    evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
    if (evhttp_make_request(connection.get(), request, EVHTTP_REQ_GET, path.c_str()) == 0)
        event_base_dispatch(loop.get());

    if (exchange.error == EVREQ_HTTP_TIMEOUT)
        throw Error("{} sent no answer in time", server.text());
    if (exchange.error == EVREQ_HTTP_INVALID_HEADER || exchange.error == EVREQ_HTTP_DATA_TOO_LONG)
        throw Error("what answers at {} is not pricemark", server.text());
    if (exchange.status == 0)
        throw NoServer("nothing answers at {}", server.text());
    if (exchange.status != HTTP_OK)
        throw Error("{} answered {} for {}", server.text(), exchange.status, path);
    return std::move(exchange.body);
}

} // namespace pricemark
