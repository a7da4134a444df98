#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "common/system/fd.h"
#include "common/text/address.h"
#include "common/text/units.h"

namespace pricemark {

/// Keeps finding the addresses of hosts. A name server can take seconds, so names are looked up on a thread that no one
/// ever waits for, not even at the end. A host that is given by its address needs no such thread.
class Lookups : NonCopyable {
public:
    static constexpr Seconds period = 30s;
    static constexpr Seconds retry_period = 3s; ///< for names that have never been found

    using Found = std::map<std::string, std::vector<pm_address>>;

    explicit Lookups(std::size_t most_addresses = 16);
    ~Lookups();

    /// These take the place of the earlier ones, and are all looked up at once.
    void want(const std::set<std::string>& hosts);
    /// Those that have been found since the last call.
    Found take();

private:
    struct Shared;

    std::shared_ptr<Shared> shared_;
    Found addresses_;
    Seconds next_round_{};
    bool has_thread_ = false;
};

} // namespace pricemark
