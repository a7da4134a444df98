#include <set>

#include "bpf/receiver/maps.h"
#include "common/text/address.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

TEST(PathKeys, OfOneSiteSpreadOverTheHints)
{
    std::set<std::uint64_t> hints;
    for (int subnet = 0; subnet < 256; subnet++)
        for (int host = 0; host < 256; host++) {
            const pm_path_key key = {parse_address(fmt::format("2001:db8:0:{:x}::{:x}", subnet, host)), {}};
            hints.insert(pm_hash_of_key(&key) >> (64 - PM_HINT_BITS));
        }
    // A random function would give 2^16 (1 - 1/e), or 41,427.
    EXPECT_GT(hints.size(), 36'000);
}

} // namespace
} // namespace pricemark::test
