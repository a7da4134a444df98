#include "tests/support/requests.h"

#include <poll.h>

#include <list>

#include "common/system/socket.h"
#include "tests/support/basics.h"

namespace pricemark::test {

std::jthread make_requests(const Host& client, const Host& server, const std::string& address, double a_second,
                           bool uploads)
{
    return std::jthread([=, &client, &server](const std::stop_token& stop) {
        const Fd listener = server.inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
        const Endpoint endpoint = {parse_address(address), 8080};
        bind_socket(listener, endpoint);
        checked(listen(listener.get(), 64), "listen");
        const Host::Visit visit(client);
        const std::array<char, 2000> data{};
        std::list<Fd> opened;
        std::list<Fd> accepted;
        for (Seconds next = now(); !stop.stop_requested(); std::this_thread::sleep_for(1ms)) {
            if (now() >= next) {
                next += Seconds(1 / a_second);
                const SocketAddress to(endpoint);
                const Fd& socket = opened.emplace_back(open_socket(PM_IPV4, SOCK_STREAM | SOCK_NONBLOCK));
                EXPECT_TRUE(connect(socket.get(), to.get(), to.size()) == 0 || errno == EINPROGRESS);
            }
            if (pollfd waiting = {listener.get(), POLLIN, 0}; poll(&waiting, 1, 0) > 0) {
                accepted.emplace_back(accept(listener.get(), nullptr, nullptr));
                // Connections are accepted in the order that they were opened.
                const Fd& socket = uploads ? *std::next(opened.begin(), long(accepted.size()) - 1) : accepted.back();
                send(socket.get(), data.data(), data.size(), MSG_NOSIGNAL);
                shutdown(socket.get(), SHUT_WR);
            }
            if (accepted.size() > 60) {
                opened.pop_front();
                accepted.pop_front();
            }
        }
    });
}

} // namespace pricemark::test
