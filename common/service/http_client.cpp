#include "common/service/http_client.h"

#include <array>
#include <memory>

#include "common/service/civetweb.h"
#include "common/text/error.h"

namespace pricemark {

std::string http_get(const Endpoint& server, const std::string& path)
{
    start_civetweb();
    constexpr int timeout_ms = 5000;
    constexpr std::size_t max_body = 256U << 20;
    std::array<char, 256> problem{};
    const std::string host = to_string(server.address);
    const std::unique_ptr<mg_connection, void (*)(mg_connection*)> connection(
        mg_connect_client(host.c_str(), server.port, 0, problem.data(), problem.size()), mg_close_connection);
    if (!connection)
        throw Error("nothing answers at {}", server.text());
    const std::string request = fmt::format("GET {} HTTP/1.0\r\nHost: {}\r\n\r\n", path, server.text());
    mg_write(connection.get(), request.data(), request.size());
    if (mg_get_response(connection.get(), problem.data(), problem.size(), timeout_ms) < 0)
        throw Error("{} sent no answer in time", server.text());
    if (const int status = mg_get_response_info(connection.get())->status_code; status != 200)
        throw Error("{} answered {} for {}", server.text(), status, path);

    std::string body;
    std::array<char, 16384> buffer{};
    for (int got = 0; body.size() < max_body && (got = mg_read(connection.get(), buffer.data(), buffer.size())) > 0;)
        body.append(buffer.data(), std::size_t(got));
    return body;
}

} // namespace pricemark
