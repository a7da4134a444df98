#include "lab/net/wireguard.h"

#include <csignal>

#include "common/text/error.h"
#include "common/text/strings.h"
#include "lab/net/scratch.h"

namespace pricemark {

Wireguard::Wireguard(const Host& near, const Host& far, const std::string& far_address)
{
    const Scratch scratch;
    const std::array hosts = {&near, &far};
    const std::array keys = {Process({"wg", "genkey"}).finish(), Process({"wg", "genkey"}).finish()};
    for (unsigned end = 0; end < 2; end++) {
        const Host& host = *hosts[end];
        const std::string& name = devices_[end] =
            fmt::format("wg{}x{}", end, getpid()); // all namespaces share its file
        daemons_[end] = host.start({"wireguard-go", "-f", name});
        // `wg` removes a socket that does not listen yet, which ends the daemon.
        for (const Seconds deadline = now() + 20s; host.run("ss -Hlx").find(name) == std::string::npos;)
            if (daemons_[end]->wait(10ms) || now() > deadline)
                throw Error("wireguard-go did not start: {}", trim(daemons_[end]->errors()));
        host.run(fmt::format("wg set {} private-key {} listen-port 51820 peer {} allowed-ips 0.0.0.0/0 {}", name,
                             scratch.write("key", keys[end]), trim(Process({"wg", "pubkey"}, keys[1 - end]).finish()),
                             end == 0 ? "endpoint " + far_address + ":51820" : ""));
        host.run(fmt::format("ip address add {}/24 dev {}", address(end), name));
        host.run(fmt::format("ip link set {} up", name));
    }
    near.run("ping -c 1 -w 20 " + address(1));
}

Wireguard::~Wireguard()
{
    for (const auto& daemon : daemons_) {
        daemon->signal(SIGTERM); // so that it removes its file
        daemon->wait(5s);
    }
}

} // namespace pricemark
