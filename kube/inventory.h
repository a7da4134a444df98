#pragma once

#include <mutex>
#include <unordered_map>

#include "kube/objects.h"

namespace pricemark::kube {

/// By uid.
using Entries = std::unordered_map<std::string, Entry>;

/// All that is known of the cluster, and who has each address. For any thread.
///
/// The API can list two pods with one address, since a pod's status outlasts its network. The one that was last seen
/// to get the address has it, and the other never has it back.
class Inventory {
public:
    static constexpr std::size_t most_of_a_kind = 200'000;

    /// After a whole list.
    void replace(Kind kind, Entries entries);
    /// With no entry, the object is forgotten. Throws Error past the limit.
    void update(Kind kind, const std::string& uid, std::optional<Entry> entry);

    /// Whether every kind has been listed, and something has changed since this last returned true.
    bool has_news();
    /// The text of a Directory.
    [[nodiscard]] std::string directory() const;
    /// The selected nodes' names and first addresses.
    [[nodiscard]] std::map<std::string, std::string> selected_nodes() const;
    [[nodiscard]] std::size_t count(Kind kind) const;

private:
    struct Record {
        Entry entry;
        std::uint64_t claim = 0; ///< when it got its addresses; the same for all that one list brings
        std::uint16_t held = 0;  ///< a bit for each address that is its own,
        std::uint16_t lost = 0;  ///< and for each that a later claim has taken
        std::string line = {};   ///< of the directory

        void write_line();
    };
    using Records = std::unordered_map<std::string, Record>;
    struct Claim {
        Record* record;
        std::uint16_t bit; ///< of the address
    };

    void put(Records& records, const std::string& uid, Entry entry);
    void withdraw_claims(Record& record);
    void settle(const std::string& address);

    mutable std::mutex mutex_;
    std::array<std::optional<Records>, resource_names.size()> records_;
    std::unordered_multimap<std::string, Claim> claims_; ///< by address
    std::uint64_t changes_ = 0;
    bool has_changed_ = false;
};

} // namespace pricemark::kube
