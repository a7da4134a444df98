#include "common/http/sent_pages.h"

#include <malloc.h>

namespace pricemark {

SentPages::Page SentPages::get(const std::string& address, const std::function<std::string()>& build)
{
    constexpr std::size_t large = 1U << 16;
    const Seconds start = now();
    std::erase_if(recent_,
                  [&](const auto& each) { return each.second.page.expired() || each.second.fresh_until < start; });
    if (recent_.contains(address))
        return recent_.at(address).page.lock();

    const auto forget = [bytes = bytes_](const std::string* read) {
        *bytes -= std::unique_ptr<const std::string>(read)->size();
    };
    Page page(new std::string(build()), forget);
    *bytes_ += page->size();
    if (page->size() > large) {
        // However slow the machine, building one page then takes at most a third of the server's time.
        recent_[address] = {page, now() + 1s + 2 * (now() - start)};
        malloc_trim(0); // or what it has left in the heap would come on top of the next one's tables
    }
    return page;
}

} // namespace pricemark
