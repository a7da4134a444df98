#include "common/system/lookups.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "common/system/socket.h"

namespace pricemark {

struct Lookups::Shared {
    std::mutex mutex;
    std::condition_variable changed;
    std::map<std::string, Seconds> due; ///< by name
    std::set<std::string> ever_found;
    Found found;
    bool is_over = false;
    std::size_t most_addresses = 0;

    void work()
    {
        for (std::unique_lock lock(mutex); !is_over;) {
            const auto next = std::ranges::min_element(due, {}, [](const auto& each) { return each.second; });
            if (next == due.end() || next->second > now()) {
                changed.wait_for(lock, next != due.end() ? next->second - now() : period);
                continue;
            }
            const std::string name = next->first;
            lock.unlock();
            std::vector<pm_address> addresses;
            try {
                addresses = addresses_of(name);
            } catch (const Error&) {
                addresses.clear(); // its users keep those that it had, or say that it has none
            }
            addresses.resize(std::min(addresses.size(), most_addresses));
            lock.lock();
            if (!due.contains(name))
                continue;
            if (!addresses.empty()) {
                found[name] = addresses;
                ever_found.insert(name);
            }
            due[name] = now() + (ever_found.contains(name) ? period : retry_period);
        }
    }
};

Lookups::Lookups(std::size_t most_addresses) : shared_(std::make_shared<Shared>())
{
    shared_->most_addresses = most_addresses;
}

Lookups::~Lookups()
{
    const std::scoped_lock lock(shared_->mutex);
    shared_->is_over = true;
    shared_->changed.notify_one();
}

void Lookups::want(const std::set<std::string>& hosts)
{
    const std::scoped_lock lock(shared_->mutex);
    addresses_.clear();
    shared_->due.clear();
    shared_->ever_found.clear();
    next_round_ = {};
    for (const std::string& host : hosts)
        try {
            addresses_.emplace(host, std::vector{parse_address(host)});
        } catch (const UsageError&) {
            shared_->due[host] = {};
        }
    if (!shared_->due.empty() && !std::exchange(has_thread_, true))
        std::thread(&Shared::work, shared_).detach();
    shared_->changed.notify_one();
}

Lookups::Found Lookups::take()
{
    const std::scoped_lock lock(shared_->mutex);
    Found found = std::exchange(shared_->found, {});
    if (now() >= next_round_) {
        found.insert(addresses_.begin(), addresses_.end());
        next_round_ = now() + period;
    }
    return found;
}

} // namespace pricemark
