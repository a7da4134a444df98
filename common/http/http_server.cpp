#include "common/http/http_server.h"

#include <event2/keyvalq_struct.h>
#include <fcntl.h>
#include <malloc.h>

#include <csignal>

#include "common/http/libevent.h"
#include "common/http/page.h"
#include "common/http/token.h"
#include "common/system/socket.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

constexpr int timeout_seconds = 3;
constexpr ev_ssize_t max_request_bytes = 8192;

void answer(evhttp_request* request, int status, const char* type, SentPages::Page body)
{
    evkeyvalq* headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Content-Length", std::to_string(body->size()).c_str());
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(
        headers, "Content-Security-Policy",
        "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:");
    evhttp_add_header(headers, "Connection", "close");
    // A page can be many megabytes, so the buffer holds on to it and does not copy it.
    auto held = std::make_unique<SentPages::Page>(std::move(body));
    const auto release = [](const void*, std::size_t, void* sent) { delete static_cast<SentPages::Page*>(sent); };
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD &&
        evbuffer_add_reference(evhttp_request_get_output_buffer(request), (*held)->data(), (*held)->size(), release,
                               held.get()) == 0)
        std::ignore = held.release();
    evhttp_send_reply(request, status, nullptr, nullptr);
}

void refuse(evhttp_request* request, int status, std::string reason)
{
    answer(request, status, "text/plain", std::make_shared<const std::string>(std::move(reason)));
}

/// The page holds no figures, and has a field for the token.
void ask_for_token(evhttp_request* request, bool is_for_page)
{
    constexpr int unauthorized = 401;
    evhttp_add_header(evhttp_request_get_output_headers(request), "WWW-Authenticate", "Bearer");
    if (is_for_page)
        answer(request, unauthorized, "text/html; charset=utf-8", std::make_shared<const std::string>(overview_page()));
    else
        refuse(request, unauthorized, "This daemon needs its token, in the header Authorization: Bearer TOKEN.\n");
}

HttpServer::Query query_of(evhttp_request* request)
{
    const char* text = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request));
    evkeyvalq pairs{};
    if (evhttp_parse_query_str(text != nullptr ? text : "", &pairs) != 0)
        throw UsageError("write a query as ?since=10m&most=5");
    const std::unique_ptr<evkeyvalq, void (*)(evkeyvalq*)> owner(&pairs, evhttp_clear_headers);
    HttpServer::Query query;
    for (const evkeyval* pair = pairs.tqh_first; pair != nullptr; pair = pair->next.tqe_next)
        query.emplace(pair->key, pair->value);
    return query;
}

/// The library takes its callbacks off a connection that it is done with.
bool is_closed(const std::shared_ptr<bufferevent>& client)
{
    void* connection = nullptr;
    bufferevent_getcb(client.get(), nullptr, nullptr, nullptr, &connection);
    return connection == nullptr;
}

void cut_off(bufferevent* client)
{
    bufferevent_trigger_event(client, BEV_EVENT_READING | BEV_EVENT_ERROR, 0);
}

} // namespace

HttpServer::HttpServer(const Endpoint& listen, const std::vector<std::string>& allowed_hosts, Pages pages)
    : pages_(std::move(pages)), host_names_(allowed_hosts), http_(owned(evhttp_new(loop_.base()), evhttp_free))
{
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN)); // a client may leave in the middle of a page
    mallopt(M_ARENA_MAX, 1); // or the server's thread would keep a heap of its own, as large as its largest page
    const auto sweep = [](int, short, void* self) {
        std::erase_if(static_cast<HttpServer*>(self)->clients_, is_closed);
        static_cast<HttpServer*>(self)->sweep_soon();
    };
    sweep_ = owned(evtimer_new(loop_.base(), sweep, this), event_free);

    evhttp_set_timeout(http_.get(), timeout_seconds);
    evhttp_set_max_headers_size(http_.get(), max_request_bytes);
    evhttp_set_max_body_size(http_.get(), max_request_bytes);
    evhttp_set_allowed_methods(http_.get(), UINT16_MAX);
    evhttp_set_bevcb(
        http_.get(), [](event_base*, void* self) { return static_cast<HttpServer*>(self)->admit_client(); }, this);
    evhttp_set_gencb(
        http_.get(), [](evhttp_request* request, void* self) { static_cast<HttpServer*>(self)->serve(request); }, this);
    const Fd listener = open_listener(listen, "--listen");
    checked(evhttp_accept_socket(http_.get(), checked(fcntl(listener.get(), F_DUPFD_CLOEXEC, 0), "listen")), "listen");
    loop_.start();
}

bufferevent* HttpServer::admit_client()
{
    std::erase_if(clients_, is_closed);
    if (clients_.size() >= max_clients) {
        cut_off(clients_.front().get());
        clients_.pop_front();
    }
    // Our reference keeps its events alive, so its descriptor must not be closed, and used again, before they go.
    bufferevent* client = bufferevent_socket_new(loop_.base(), -1, BEV_OPT_CLOSE_ON_FREE);
    if (client != nullptr) {
        bufferevent_incref(client);
        clients_.emplace_back(client, bufferevent_decref);
    }
    sweep_soon();
    return client;
}

void HttpServer::sweep_soon()
{
    constexpr timeval soon = {0, 20'000};
    if (!clients_.empty() && evtimer_pending(sweep_.get(), nullptr) == 0)
        evtimer_add(sweep_.get(), &soon);
}

void HttpServer::send_page(evhttp_request* request, const char* type, const std::function<std::string()>& build)
{
    const SentPages::Page page = sent_.get(evhttp_request_get_uri(request), build);
    for (const auto& client : clients_) {
        evbuffer* unsent = bufferevent_get_output(client.get());
        if (sent_.bytes() <= std::max(max_bytes_being_read, page->size()) || evbuffer_get_length(unsent) == 0)
            continue;
        if (!is_closed(client))
            cut_off(client.get());
        evbuffer_unfreeze(unsent, 1);
        evbuffer_drain(unsent, evbuffer_get_length(unsent));
    }
    answer(request, HTTP_OK, type, page);
}

void HttpServer::serve(evhttp_request* request)
{
    evhttp_request_set_on_complete_cb(
        request, [](evhttp_request*, void* sweep) { event_active(static_cast<event*>(sweep), EV_TIMEOUT, 0); },
        sweep_.get());
    const evhttp_cmd_type method = evhttp_request_get_command(request);
    const char* given = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    const std::string_view path = given != nullptr ? given : "";
    const char* host = evhttp_request_get_host(request);
    constexpr int forbidden = 403;
    try {
        if (method != EVHTTP_REQ_GET && method != EVHTTP_REQ_HEAD)
            refuse(request, HTTP_BADMETHOD, "Only GET and HEAD are served.\n");
        else if (host != nullptr && !host_names_.contains(host))
            refuse(request, forbidden,
                   fmt::format("{} is not known as a name of this host. Use its address, or give the daemon "
                               "--allow-host with that name.\n",
                               in_quotes(host)));
        else if (!pages_.token.empty() && path != "/healthz" &&
                 !bears_token(evhttp_find_header(evhttp_request_get_input_headers(request), "Authorization"),
                              pages_.token))
            ask_for_token(request, path == "/");
        else if (path == "/")
            send_page(request, "text/html; charset=utf-8", overview_page);
        else if (path == "/metrics")
            send_page(request, "text/plain; version=0.0.4; charset=utf-8", pages_.metrics);
        else if (const auto page = pages_.json.find(path); page != pages_.json.end())
            send_page(request, "application/json", [&] { return page->second(query_of(request)); });
        else if (path == "/status" || path == "/view")
            send_page(request, "application/json", pages_.status);
        else
            refuse(request, HTTP_NOTFOUND,
                   pages_.json.empty() ? "pricemark serves /, /metrics and /status.\n"
                                       : "pricemark serves /, /metrics, /status, /events and /history.\n");
    } catch (const UsageError& error) {
        refuse(request, HTTP_BADREQUEST, std::string(error.what()) + ".\n");
    } catch (const std::exception& error) {
        refuse(request, HTTP_INTERNAL, error.what());
    }
}

} // namespace pricemark
