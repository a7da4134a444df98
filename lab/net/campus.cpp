#include "lab/net/campus.h"

#include <fmt/core.h>

namespace pricemark {

Campus::Campus(const std::string& binary, const std::string& flags)
{
    narrow(0);
    for (const auto& [host, name] : {std::pair(&chain[0], "db1"),
                                     {&chain[1], "r1"},
                                     {&chain[2], "r2"},
                                     {&chain[3], "r3"},
                                     {&chain[4], "web1"},
                                     {backup.host, "backup"},
                                     {store.host, "store"}}) {
        Words command = {"unshare", "--uts", "sh", "-c", R"(echo "$0" >/proc/sys/kernel/hostname && exec "$@")",
                         name,      binary};
        std::ranges::copy(words_of(fmt::format("{} {}", run_line, flags)), std::back_inserter(command));
        daemons.emplace_back(*host, command);
    }
}

void Campus::narrow(unsigned router) const
{
    for (unsigned each = 1; each <= 2; each++)
        chain.shape(each, {each == router ? 20e6 : 200e6}, each == router ? 100ms : 10ms);
    chain.shape(3, {200e6}, 10ms);
}

std::string Campus::addresses() const
{
    std::string all = backup.address + " " + store.address;
    for (unsigned host = 0; host <= chain.last(); host++)
        all += " " + Chain::address(host);
    return all;
}

} // namespace pricemark
