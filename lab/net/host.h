#pragma once

#include <memory>
#include <string>

#include "common/system/process.h"

namespace pricemark {

/// A network namespace with no name. The kernel removes it, with all its links, when its last user is gone,
/// so not even a crash leaves it behind.
class Host : NonCopyable {
public:
    Host();

    /// Keeps the calling thread in the host's namespace. Sockets that it opens meanwhile stay there.
    class Visit : NonCopyable {
    public:
        explicit Visit(const Host& host);
        ~Visit();

    private:
        Fd home_;
    };

    template <typename Function>
    auto inside(Function function) const
    {
        const Visit visit(*this);
        return function();
    }

    [[nodiscard]] std::unique_ptr<Process> start(const Words& command) const;
    /// Runs a command to its end, and returns its output. Throws if it fails.
    std::string run(std::string_view command) const;
    /// `name` is as below /proc/sys/net, such as "ipv4/tcp_ecn".
    void sysctl(std::string_view name, std::string_view value) const;
    /// For `ip ... netns PATH`.
    [[nodiscard]] std::string path() const;

private:
    Fd namespace_;
};

} // namespace pricemark
