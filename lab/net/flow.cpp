#include "lab/net/flow.h"

#include <netinet/tcp.h>

#include "common/system/socket.h"

namespace pricemark {
namespace {

constexpr std::size_t chunk_bytes = 1U << 16;

void tune_sender(const Fd& socket, const FlowOptions& options)
{
    if (!options.congestion_control.empty())
        choose_control(socket, options.congestion_control);
    if (options.max_rate)
        set_option(socket, SOL_SOCKET, SO_MAX_PACING_RATE, std::uint64_t(options.max_rate->bytes_in(1s)));
    if (options.segment_bytes != 0)
        set_option(socket, SOL_TCP, TCP_MAXSEG, options.segment_bytes);
    set_option(socket, SOL_SOCKET, SO_LINGER, linger{1, 0}); // on close, drop what is unsent
}

tcp_info state_of(const Fd& socket)
{
    tcp_info info{};
    socklen_t size = sizeof info;
    checked(getsockopt(socket.get(), SOL_TCP, TCP_INFO, &info, &size), "read a connection's state");
    return info;
}

} // namespace

void choose_control(const Fd& socket, const std::string& name)
{
    if (setsockopt(socket.get(), SOL_TCP, TCP_CONGESTION, name.data(), socklen_t(name.size())) != 0)
        throw Error("cannot use the congestion control {}: {}", name, describe_errno());
}

Flow::Flow(const Host& from, const Host& to, const std::string& address, const FlowOptions& options)
{
    const pm_address destination = parse_address(address);
    const auto open = [&] { return open_socket(family_of(destination), SOCK_STREAM); };
    const Fd listener = (options.is_fetched ? from : to).inside(open);
    if (options.window_bytes != 0) {
        set_option(listener, SOL_SOCKET, SO_RCVBUFFORCE, 4 * options.window_bytes);
        set_option(listener, SOL_TCP, TCP_WINDOW_CLAMP, options.window_bytes);
    }
    if (options.congestion_control == "dctcp") // any other listener would refuse it ECN
        choose_control(listener, "dctcp");
    bind_socket(listener, {destination, 0});
    checked(listen(listener.get(), 1), "listen");
    sending_ = (options.is_fetched ? to : from).inside(open);
    tune_sender(options.is_fetched ? listener : sending_, options);
    set_traffic_class(sending_, family_of(destination), options.dscp << 2);
    connect_socket(sending_, SocketAddress::of(listener).endpoint());
    receiving_ = Fd(checked(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC), "accept a connection"));
    if (options.is_fetched)
        std::swap(sending_, receiving_);

    sender_ = std::jthread([this, answers = options.answers, deadline = now() + 10min](const std::stop_token& stop) {
        const std::vector<char> chunk(chunk_bytes);
        while (now() < deadline &&
               (answers.bytes > 0 ? send_answer(answers, stop)
                                  : send(sending_.get(), chunk.data(), chunk.size(), MSG_NOSIGNAL) > 0)) {
        }
    });
    receiver_ = std::jthread([this, window = options.window_bytes](const std::stop_token& stop) {
        for (ssize_t got = 0;
             !stop.stop_requested() && (got = recv(receiving_.get(), nullptr, 16 * chunk_bytes, MSG_TRUNC)) > 0;) {
            received_ += std::uint64_t(got);
            if (window != 0) // recent kernels lift the clamp whenever they learn a new segment size
                setsockopt(receiving_.get(), SOL_TCP, TCP_WINDOW_CLAMP, &window, sizeof window);
        }
    });
}

bool Flow::send_answer(const Answers& answers, const std::stop_token& stop)
{
    const std::vector<char> answer(answers.bytes);
    const std::uint64_t end = received_ + answers.bytes;
    const Seconds start = now();
    if (send(sending_.get(), answer.data(), answer.size(), MSG_NOSIGNAL) != ssize_t(answer.size()))
        return false;
    while (received_ < end && !stop.stop_requested())
        std::this_thread::sleep_for(200us);
    {
        const std::scoped_lock lock(mutex_);
        answer_seconds_.push_back((now() - start).count());
    }
    std::this_thread::sleep_for(answers.pause);
    return true;
}

std::vector<double> Flow::answer_seconds() const
{
    const std::scoped_lock lock(mutex_);
    return answer_seconds_;
}

Flow::~Flow()
{
    shutdown(sending_.get(), SHUT_RDWR);
    shutdown(receiving_.get(), SHUT_RDWR);
}

unsigned Flow::retransmissions() const
{
    return state_of(sending_).tcpi_total_retrans;
}

Seconds Flow::round_trip() const
{
    return state_of(sending_).tcpi_rtt * 1us;
}

} // namespace pricemark
