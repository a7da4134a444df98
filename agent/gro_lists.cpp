#include "agent/gro_lists.h"

#include <fmt/core.h>

#include "common/text/strings.h"

namespace pricemark {

Trouble find_gro_lists(const Offloads& offloads, const Interfaces& interfaces, const Meanwhile& meanwhile)
{
    std::vector<std::string> names;
    for (const auto& [name, interface] : interfaces) {
        if (interface.up && offloads.is_on(name, "rx-gro-list") && offloads.is_on(name, "rx-gro"))
            names.push_back(printable(name));
        meanwhile();
    }
    if (names.empty())
        return {};
    return {"gro_lists",
            fmt::format("rx-gro-list is on for {}, so of the packets that it merges only the first is marked, "
                        "and paths through it can lose their price",
                        join(names, ", ")),
            fmt::format("Run `ethtool -K {} rx-gro-list off`{}, or use --hook xdp", names.size() > 1 ? "IF" : names[0],
                        names.size() > 1 ? " for each" : "")};
}

} // namespace pricemark
