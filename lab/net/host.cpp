#include "lab/net/host.h"

#include <fcntl.h>
#include <sched.h>

#include <cstdlib>

#include "common/text/error.h"

namespace pricemark {
namespace {

Fd current_namespace()
{
    return Fd(checked(open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC), "open the network namespace"));
}

/// A thread that is not where its code believes would configure the wrong host, so there is no going on.
void return_to(const Fd& home)
{
    if (setns(home.get(), CLONE_NEWNET) != 0)
        std::abort();
}

} // namespace

Host::Host()
{
    const Fd home = current_namespace();
    if (unshare(CLONE_NEWNET) != 0)
        throw Error("cannot make a network namespace: {}. This needs root, to make namespaces and load BPF programs "
                    "in them; run it with sudo",
                    describe_errno());
    namespace_ = current_namespace();
    return_to(home);
    run("ip link set lo up");
    // New namespaces inherit some IPv4 settings from the machine.
    for (const char* off :
         {"ipv6/conf/default/accept_dad", "ipv4/conf/all/rp_filter", "ipv4/conf/default/rp_filter", "ipv4/ip_forward"})
        sysctl(off, "0");
    sysctl("ipv4/tcp_ecn", "1");
    sysctl("ipv4/tcp_no_metrics_save", "1");
}

Host::Visit::Visit(const Host& host) : home_(current_namespace())
{
    checked(setns(host.namespace_.get(), CLONE_NEWNET), "enter a network namespace");
}

Host::Visit::~Visit()
{
    return_to(home_);
}

std::unique_ptr<Process> Host::start(const Words& command) const
{
    return inside([&] { return std::make_unique<Process>(command); });
}

std::string Host::run(std::string_view command) const
{
    return start(words_of(command))->finish();
}

void Host::sysctl(std::string_view name, std::string_view value) const
{
    const Visit visit(*this);
    const std::string file = fmt::format("/proc/sys/net/{}", name);
    const Fd setting(open(file.c_str(), O_WRONLY | O_CLOEXEC));
    if (!setting || write(setting.get(), value.data(), value.size()) < 0)
        throw Error("cannot set {}: {}", file, describe_errno());
}

std::string Host::path() const
{
    return fmt::format("/proc/{}/fd/{}", getpid(), namespace_.get());
}

} // namespace pricemark
