#pragma once

#include <atomic>

#include "kube/api.h"
#include "kube/inventory.h"

namespace pricemark::kube {

/// Keeps the inventory's objects of one kind as the API has them:
///  1. it lists them, page by page, and the inventory gets the list only once that is whole;
///  2. it watches from the list's version, and then from that of the last event or bookmark;
///  3. if a watch fails or ends early, it lists again. The server may be back from a backup, and would then take a
///     watch from a version that it has not yet reached, and say nothing.
class Mirror {
public:
    static constexpr unsigned page_size = 250;

    /// The reader and the inventory must outlive this.
    Mirror(Kind kind, Api api, const ObjectReader& reader, Inventory& inventory);

    /// Lists if need be, and watches until the server ends that. Throws Error, and may then be called again.
    void follow(Seconds span);

    // These two may be called from any thread.
    [[nodiscard]] bool is_current() const { return is_current_; }
    [[nodiscard]] std::uint64_t lists() const { return lists_; }

private:
    void list();
    void watch(Seconds span);
    void take_event(const Object& event);

    Kind kind_;
    Api api_;
    const ObjectReader* reader_;
    Inventory* inventory_;
    std::string path_;
    std::string version_; ///< empty while a list is due
    std::atomic<bool> is_current_ = false;
    std::atomic<std::uint64_t> lists_ = 0;
};

} // namespace pricemark::kube
