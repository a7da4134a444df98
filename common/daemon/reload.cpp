#include "common/daemon/reload.h"

#include <poll.h>
#include <sys/stat.h>

#include <array>
#include <csignal>

#include "common/daemon/log.h"
#include "common/system/local_socket.h"
#include "common/text/error.h"

namespace pricemark {
namespace {

constexpr std::string_view success = "reloaded";
constexpr int most_askers = 64;
constexpr int patience_seconds = 60;

/// Containers may share a network namespace and have the same process ids.
std::string name_for(pid_t daemon)
{
    struct stat processes = {};
    stat("/proc/self/ns/pid", &processes);
    return fmt::format("pricemark/reload/{}/{}", processes.st_ino, daemon);
}

} // namespace

ReloadAskers::ReloadAskers() : listener_(listen_locally(name_for(getpid()), most_askers))
{
    if (!listener_)
        log::warn("`pricemark reload` will not reach this process, though SIGHUP will: {}", describe_errno());
}

void ReloadAskers::gather()
{
    for (int i = 0; i <= most_askers; i++) {
        Fd asker(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
        if (!asker)
            return;
        // A failure may quote the config.
        if (const uid_t user = peer_of(asker).uid; user == 0 || user == geteuid())
            askers_.push_back(std::move(asker));
    }
}

void ReloadAskers::answer(const std::string& failure)
{
    const std::string_view text = failure.empty() ? success : failure;
    for (const Fd& asker : askers_)
        send(asker.get(), text.data(), text.size(), MSG_NOSIGNAL);
    askers_.clear();
}

void ask_to_reload(pid_t daemon)
{
    const Fd connection = connect_locally(name_for(daemon));
    if (!connection && errno == EAGAIN)
        throw Error("too many others are waiting for process {} to reload. Send it SIGHUP, and read its log", daemon);
    if (!connection || peer_of(connection).pid != daemon)
        throw Error(
            "process {} is not a pricemark agent, receiver or sender, nor `pricemark run`, in this network namespace",
            daemon);
    checked(kill(daemon, SIGHUP), "signal the daemon");
    pollfd waiting = {connection.get(), POLLIN, 0};
    std::array<char, 8192> buffer{};
    const ssize_t size =
        poll(&waiting, 1, patience_seconds * 1000) > 0 ? read(connection.get(), buffer.data(), buffer.size()) : 0;
    if (size <= 0)
        throw Error("process {} gave no answer. Its log says whether it has reloaded", daemon);
    if (const std::string_view said(buffer.data(), size); said != success)
        throw Error("the running settings stay in force: {}", said);
}

} // namespace pricemark
