#include "tests/support/mock_daemons.h"

#include <poll.h>

#include <deque>

#include "common/past/moment.h"
#include "common/system/socket.h"

namespace pricemark::test {

MockDaemons::MockDaemons(const Host& host, Answer answer)
{
    const auto listener =
        std::make_shared<Fd>(host.inside([] { return open_listener(Endpoint::parse("0.0.0.0:9760"), ""); }));
    listen(listener->get(), 1024);
    thread_ = std::jthread([this, listener, answer = std::move(answer)](const std::stop_token& stop) {
        for (std::deque<Fd> stalled; !stop.stop_requested();) {
            pollfd waiting = {listener->get(), POLLIN, 0};
            Fd client(poll(&waiting, 1, 20) > 0 ? accept4(listener->get(), nullptr, nullptr, SOCK_CLOEXEC) : -1);
            if (!client)
                continue;
            for (const int limit : {SO_RCVTIMEO, SO_SNDTIMEO})
                set_option(client, SOL_SOCKET, limit, timeval{1, 0});
            std::array<char, 2048> request{};
            recv(client.get(), request.data(), request.size() - 1, 0);
            const auto words = split(request.data(), ' ');
            requests++;
            const unsigned number = ntohl(SocketAddress::of(client).endpoint().address.word[3]) & UINT16_MAX;
            if (const auto bytes = answer(number, words.size() > 1 ? std::string(words[1]) : ""))
                send(client.get(), bytes->data(), bytes->size(), MSG_NOSIGNAL);
            else
                stalled.push_back(std::move(client));
            if (stalled.size() > 200)
                stalled.pop_front();
        }
    });
}

std::string MockDaemons::ok(const std::string& body)
{
    return fmt::format("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{}", body.size(), body);
}

Json made_up_status(unsigned number, unsigned paths)
{
    const std::string own = fmt::format("10.0.{}.{}", number / 10, number % 10 + 1);
    Json status = {{"role", "run"},      {"version", "0.3.0"},    {"host", fmt::format("h{}", number)},
                   {"instance", number}, {"fingerprint", "abcd"}, {"paths", Json::array()}};
    status["interfaces"] = Json::array({{{"dev", "east"}, {"address", own}, {"length", 24}}});
    if (number % 10 == 0)
        status["interfaces"].push_back(
            {{"dev", "core"}, {"address", fmt::format("10.1.0.{}", number / 10 + 1)}, {"length", 24}});
    status["links"] = Json::array({{{"dev", "east"},
                                    {"link_id", number},
                                    {"qdisc", "tbf"},
                                    {"price", 0},
                                    {"delay_seconds", 0},
                                    {"sent_bits_per_second", 1e6},
                                    {"fillers", Json::array()}}});
    for (unsigned i = 0; i < paths; i++)
        status["paths"].push_back(
            {{"src", fmt::format("10.2.{}.{}", number, i)},
             {"dst", own},
             {"age_seconds", 0.0123456789},
             {"wait",
              {{"seconds", 0.000123456789},
               {"verdict", "calm"},
               {"is_lower_bound", false},
               {"is_elsewhere", false},
               {"text", "it has no queue to speak of, and a round trip of 20.1 ms; its sender has no more to send"}}},
             {"measured", {{"loss_ratio", 0}}}});
    return status;
}

} // namespace pricemark::test
