#include "common/http/http_client.h"

#include <algorithm>
#include <optional>

#include "common/http/libevent.h"

namespace pricemark {

struct HttpClient::Exchange {
    HttpClient* client;
    std::string server;
    std::string path;
    Seconds deadline;
    std::function<void(HttpAnswer)> done;
    std::shared_ptr<evhttp_connection> connection = {};
    std::string body = {};
    bool has_begun = false;
    std::optional<evhttp_request_error> error = {};
    std::optional<HttpAnswer> answer = {};

    void end(HttpAnswer::Outcome outcome, std::string text)
    {
        if (!answer)
            answer = {outcome, std::move(text)};
        std::string().swap(body);
        event_base_loopexit(client->loop_.get(), nullptr);
    }

    void take_part(evbuffer* part)
    {
        if (answer)
            return;
        body.append(reinterpret_cast<const char*>(evbuffer_pullup(part, -1)), evbuffer_get_length(part));
        std::size_t all = 0;
        Exchange* largest = this;
        for (Exchange& each : client->exchanges_) {
            all += each.body.size();
            largest = each.body.size() > largest->body.size() ? &each : largest;
        }
        if (all > client->limits_.bytes_of_all || largest->body.size() > client->limits_.bytes)
            largest->end(HttpAnswer::Outcome::wrong, fmt::format("the answer of {} is too large", largest->server));
    }

    void finish(int status)
    {
        using enum HttpAnswer::Outcome;
        constexpr int needs_token = 401;
        if (status == HTTP_OK)
            end(ok, std::move(body));
        else if (error == EVREQ_HTTP_DATA_TOO_LONG)
            end(wrong, fmt::format("the answer of {} is too large", server));
        else if (error == EVREQ_HTTP_INVALID_HEADER)
            end(wrong, fmt::format("what answers at {} is not pricemark", server));
        else if (status == 0)
            end(has_begun ? wrong : no_server,
                has_begun ? fmt::format("the answer of {} was cut off", server) : "nothing answers at " + server);
        else if (status == needs_token)
            end(unauthorized, fmt::format("{} {}. Give its own with --token-file", server,
                                          client->token_.empty() ? "needs a token" : "has another token"));
        else
            end(wrong, fmt::format("{} answered {} for {}", server, status, path));
    }
};

HttpClient::HttpClient(Limits limits, std::string token)
    : limits_(limits), token_(std::move(token)), loop_(owned(event_base_new(), event_base_free))
{}

HttpClient::~HttpClient() = default;

bool HttpClient::is_idle() const
{
    return exchanges_.empty();
}

void HttpClient::get(const Endpoint& server, const std::string& path, std::function<void(HttpAnswer)> done)
{
    constexpr ev_ssize_t max_headers = 1 << 16;
    const std::string host = server.is_any() ? "127.0.0.1" : to_string(server.address);
    const auto connection =
        owned(evhttp_connection_base_new(loop_.get(), nullptr, host.c_str(), server.port), evhttp_connection_free);
    Exchange& exchange =
        exchanges_.emplace_back(Exchange{this, server.text(), path, now() + limits_.time, std::move(done), connection});
    evhttp_connection_set_max_headers_size(connection.get(), max_headers);
    evhttp_connection_set_max_body_size(connection.get(), ev_ssize_t(limits_.bytes));

    evhttp_request* request = evhttp_request_new( // the connection will own it
        [](evhttp_request* ended, void* state) {
            static_cast<Exchange*>(state)->finish(ended != nullptr ? evhttp_request_get_response_code(ended) : 0);
        },
        &exchange);
    if (request == nullptr)
        throw std::bad_alloc();
    evhttp_request_set_header_cb(request, [](evhttp_request* begun, void* state) {
        auto& its = *static_cast<Exchange*>(state);
        its.has_begun = true;
        // The library gathers each chunk whole, where the limit on all cannot see it.
        if (const Limits& limits = its.client->limits_;
            evhttp_find_header(evhttp_request_get_input_headers(begun), "Transfer-Encoding") != nullptr)
            evhttp_connection_set_max_body_size(
                its.connection.get(),
                ev_ssize_t(std::min(limits.bytes, limits.bytes_of_all / its.client->exchanges_.size())));
        return 0;
    });
    evhttp_request_set_chunked_cb(request, [](evhttp_request* part, void* state) {
        static_cast<Exchange*>(state)->take_part(evhttp_request_get_input_buffer(part));
    });
    evhttp_request_set_error_cb(
        request, [](evhttp_request_error error, void* state) { static_cast<Exchange*>(state)->error = error; });
    evkeyvalq* headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Host", server.text().c_str());
    evhttp_add_header(headers, "Connection", "close");
    if (!token_.empty())
        evhttp_add_header(headers, "Authorization", ("Bearer " + token_).c_str());
    if (evhttp_make_request(connection.get(), request, EVHTTP_REQ_GET, path.c_str()) != 0)
        exchange.finish(0);
}

void HttpClient::run(Seconds longest)
{
    for (const Exchange& each : exchanges_)
        longest = std::min(longest, each.answer ? 0s : each.deadline - now());
    const auto micros = std::int64_t(std::max(longest, Seconds()) / 1us);
    const timeval wait = {micros / 1'000'000, micros % 1'000'000};
    const auto timer = owned(
        evtimer_new(
            loop_.get(), [](int, short, void* loop) { event_base_loopexit(static_cast<event_base*>(loop), nullptr); },
            loop_.get()),
        event_free);
    evtimer_add(timer.get(), &wait);
    event_base_dispatch(loop_.get());

    const Seconds time = now(); // what the callers do with some answers must not make the others late
    std::list<Exchange> ended;
    for (auto each = exchanges_.begin(); each != exchanges_.end();) {
        if (!each->answer && time >= each->deadline)
            each->answer = {HttpAnswer::Outcome::late, each->server + " sent no answer in time"};
        if (const auto present = each++; present->answer)
            ended.splice(ended.end(), exchanges_, present);
    }
    for (Exchange& each : ended) {
        each.connection.reset();
        each.done(std::move(each.answer.value()));
    }
}

std::string http_get(const Endpoint& server, const std::string& path, const std::string& token)
{
    HttpClient client({}, token);
    HttpAnswer answer;
    client.get(server, path, [&](HttpAnswer given) { answer = std::move(given); });
    while (!client.is_idle())
        client.run(1s);
    if (answer.outcome == HttpAnswer::Outcome::no_server)
        throw NoServer("{}", answer.text);
    if (answer.outcome == HttpAnswer::Outcome::unauthorized)
        throw Unauthorized("{}", answer.text);
    if (answer.outcome != HttpAnswer::Outcome::ok)
        throw Error("{}", answer.text);
    return std::move(answer.text);
}

std::string url_encoded(const std::string& text)
{
    return owned(evhttp_uriencode(text.data(), ev_ssize_t(text.size()), 0), free).get();
}

} // namespace pricemark
