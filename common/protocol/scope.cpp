#include "common/protocol/scope.h"

#include <algorithm>

#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/units.h"

namespace pricemark {

bool Prefix::contains(const pm_address& address) const
{
    const pm_address mask = mask_of(family, length);
    return family_of(address) == family && same(pm_masked(address, &mask), network);
}

void Scope::add_prefix(std::string_view text)
{
    if (prefixes.size() >= PM_MAX_PREFIXES)
        throw UsageError("a scope holds at most {} prefixes. Merge some into shorter ones", PM_MAX_PREFIXES);
    if (lowercase(trim(text)) == "any") {
        add_prefix("0.0.0.0/0");
        add_prefix("::/0");
        return;
    }
    const std::size_t slash = text.find('/');
    const pm_address address = parse_address(text.substr(0, slash));
    const pm_family family = family_of(address);
    const unsigned longest = family == PM_IPV4 ? 32 : 128;
    const auto length =
        slash == std::string_view::npos ? longest : unsigned(parse_integer(text.substr(slash + 1), 0, longest));
    const pm_address mask = mask_of(family, length);
    prefixes.push_back({family, pm_masked(address, &mask), length});
}

void Scope::add_dscp(std::string_view text)
{
    dscps |= 1ULL << parse_integer(text, 0, 63);
}

bool Scope::contains(const pm_address& address) const
{
    return std::ranges::any_of(prefixes, [&](const Prefix& prefix) { return prefix.contains(address); });
}

} // namespace pricemark
