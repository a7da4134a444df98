#include "receiver/balancing/agent_check.h"

#include <event2/listener.h>
#include <fcntl.h>

#include "common/http/libevent.h"
#include "common/system/socket.h"

namespace pricemark {

AgentCheck::AgentCheck(const Endpoint& listen, const Roster& roster) : roster_(roster)
{
    const Fd socket = open_listener(listen, "--agent-check");
    const auto on_client = [](evconnlistener*, int client, sockaddr*, int, void* self) {
        static_cast<AgentCheck*>(self)->admit(client);
    };
    listener_ = owned(evconnlistener_new(loop_.base(), on_client, this, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC,
                                         0, checked(fcntl(socket.get(), F_DUPFD_CLOEXEC, 0), "listen")),
                      evconnlistener_free);
    loop_.start();
}

void AgentCheck::admit(int socket)
{
    constexpr timeval patience = {0, 300'000}; // HAProxy sends at once or not at all
    if (clients_.size() >= max_clients)
        clients_.pop_front();
    bufferevent* client = bufferevent_socket_new(loop_.base(), socket, BEV_OPT_CLOSE_ON_FREE);
    if (client == nullptr) {
        close(socket);
        return;
    }
    clients_.emplace_back(client, bufferevent_free);
    bufferevent_setcb(
        client, [](bufferevent* its, void* self) { static_cast<AgentCheck*>(self)->serve(its, false); }, nullptr,
        [](bufferevent* its, short, void* self) { static_cast<AgentCheck*>(self)->serve(its, true); }, this);
    bufferevent_setwatermark(client, EV_READ, 0, max_line);
    bufferevent_set_timeouts(client, &patience, nullptr);
    bufferevent_enable(client, EV_READ);
}

void AgentCheck::serve(bufferevent* client, bool has_ended)
{
    evbuffer* input = bufferevent_get_input(client);
    std::string line(evbuffer_get_length(input), '\0');
    evbuffer_copyout(input, line.data(), line.size());
    const std::size_t end = line.find('\n');
    if (end == std::string::npos && !has_ended && line.size() < max_line)
        return;
    const std::string text = answer(line.substr(0, end)) + "\n";
    send(bufferevent_getfd(client), text.data(), text.size(), MSG_NOSIGNAL | MSG_DONTWAIT); // which has room for a line
    std::erase_if(clients_, [&](const auto& each) { return each.get() == client; });
}

// It never repeats the client's words, which HAProxy might take for commands.
std::string AgentCheck::answer(const std::string& line)
{
    const std::string_view words = trim(line);
    const std::size_t space = std::min(words.find(' '), words.size());
    PeerName name;
    try {
        name = PeerName::parse(words.substr(0, space));
    } catch (const UsageError&) {
        return fmt::format("{}% # pricemark needs the name of a peer in agent-send", Weights::full);
    }
    std::optional<Weights::Queue> queue;
    const bool is_peer = roster_.visit(name, [&](const Peer& peer) { queue = peer.latest_queue(now()); });
    const auto weight = weights_.weigh(std::string(trim(words.substr(space))), name.text, queue, now());
    if (!weight)
        return "# pricemark does not know its queue yet"; // which leaves its weight as it is
    if (queue)
        return fmt::format("{}%", *weight);
    return fmt::format("{}% # {}", *weight,
                       is_peer ? "pricemark has no figure for it" : "it is not a peer of pricemark");
}

} // namespace pricemark
