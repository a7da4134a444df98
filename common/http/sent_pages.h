#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/text/units.h"

namespace pricemark {

/// The pages that clients are still reading. Those who ask for a large one at about the same time share a copy.
class SentPages {
public:
    using Page = std::shared_ptr<const std::string>;

    /// `build` is called unless a page for this address is being read, and is new enough.
    Page get(const std::string& address, const std::function<std::string()>& build);
    /// Of all pages that someone holds.
    [[nodiscard]] std::size_t bytes() const { return *bytes_; }

private:
    struct Recent {
        std::weak_ptr<const std::string> page;
        Seconds fresh_until{};
    };

    std::map<std::string, Recent> recent_;
    std::shared_ptr<std::size_t> bytes_ = std::make_shared<std::size_t>();
};

} // namespace pricemark
