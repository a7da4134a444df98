#pragma once

#include <deque>

#include "common/http/event_thread.h"
#include "receiver/balancing/weights.h"
#include "receiver/peers/roster.h"

struct bufferevent;
struct evconnlistener;

namespace pricemark {

/// Answers HAProxy's agent-check on a thread of its own. A client sends "HOST" or "HOST POOL" and a newline, and gets
/// that peer's weight, such as "85%". Anything else gets the full weight, and the reason as a comment.
class AgentCheck : NonCopyable {
public:
    static constexpr std::size_t max_clients = 512; ///< one more closes the oldest
    static constexpr std::size_t max_line = 512;

    /// The roster must outlive this.
    AgentCheck(const Endpoint& listen, const Roster& roster);
    ~AgentCheck() { loop_.stop(); }

private:
    void admit(int socket);
    void serve(bufferevent* client, bool has_ended);
    std::string answer(const std::string& line);

    const Roster& roster_;
    Weights weights_;
    EventThread loop_;
    std::shared_ptr<evconnlistener> listener_;
    std::deque<std::shared_ptr<bufferevent>> clients_; ///< oldest first
};

} // namespace pricemark
