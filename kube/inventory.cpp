#include "kube/inventory.h"

#include <algorithm>

#include "common/cluster/directory.h"
#include "common/text/error.h"

namespace pricemark::kube {

void Inventory::Record::write_line()
{
    line = fmt::format("{}\t{}\t{}", entry.workload, entry.pod, entry.node);
    char separator = '\t';
    for (std::size_t i = 0; i < entry.addresses.size(); i++)
        if ((held >> i & 1) != 0)
            line += std::exchange(separator, ' ') + entry.addresses[i];
    line += '\n';
}

void Inventory::settle(const std::string& address)
{
    const auto rank_of = [](const Record* record) {
        return std::tuple(record->claim, !record->entry.is_ending, std::string_view(record->entry.created));
    };
    const auto [first, last] = claims_.equal_range(address);
    const Record* holder = nullptr;
    for (const auto& [same, claim] : std::ranges::subrange(first, last))
        if ((claim.record->lost & claim.bit) == 0 && (holder == nullptr || rank_of(claim.record) > rank_of(holder)))
            holder = claim.record;
    for (const auto& [same, claim] : std::ranges::subrange(first, last)) {
        Record& record = *claim.record;
        record.held = std::uint16_t(&record == holder ? record.held | claim.bit : record.held & ~claim.bit);
        if (holder != nullptr && holder->claim > record.claim && !record.entry.pod.empty())
            record.lost |= claim.bit;
        record.write_line();
    }
    has_changed_ = true;
}

void Inventory::withdraw_claims(Record& record)
{
    for (const std::string& address : record.entry.addresses) {
        auto claim = claims_.equal_range(address).first;
        while (claim->second.record != &record)
            ++claim;
        claims_.erase(claim);
        settle(address);
    }
}

void Inventory::put(Records& records, const std::string& uid, Entry entry)
{
    Record& record = records[uid];
    if (record.entry == entry)
        return;
    if (record.entry.addresses != entry.addresses) {
        withdraw_claims(record);
        record = {{}, changes_};
        for (std::size_t i = 0; i < entry.addresses.size(); i++)
            claims_.emplace(entry.addresses[i], Claim{&record, std::uint16_t(1U << i)});
    }
    record.entry = std::move(entry);
    for (const std::string& address : record.entry.addresses)
        settle(address);
}

void Inventory::replace(Kind kind, Entries entries)
{
    const std::scoped_lock lock(mutex_);
    std::optional<Records>& known = records_[std::size_t(kind)];
    Records& records = known ? *known : known.emplace();
    changes_++;
    for (auto& [uid, record] : records)
        if (!entries.contains(uid))
            withdraw_claims(record);
    std::erase_if(records, [&](const auto& each) { return !entries.contains(each.first); });
    for (auto& [uid, entry] : entries)
        put(records, uid, std::move(entry));
    has_changed_ = true;
}

void Inventory::update(Kind kind, const std::string& uid, std::optional<Entry> entry)
{
    const std::scoped_lock lock(mutex_);
    Records& records = records_[std::size_t(kind)].value();
    const auto known = records.find(uid);
    if (entry && known == records.end() && records.size() >= most_of_a_kind)
        throw Error("there are over {}, which is the most that are kept", most_of_a_kind);
    changes_++;
    if (entry) {
        put(records, uid, std::move(*entry));
    } else if (known != records.end()) {
        withdraw_claims(known->second);
        records.erase(known);
    }
}

bool Inventory::has_news()
{
    const std::scoped_lock lock(mutex_);
    return std::ranges::all_of(records_, &std::optional<Records>::has_value) && std::exchange(has_changed_, false);
}

std::string Inventory::directory() const
{
    const std::scoped_lock lock(mutex_);
    std::string text(Directory::heading);
    for (const std::optional<Records>& records : records_)
        for (const auto& [uid, record] : records.value())
            text += record.line;
    return text;
}

std::map<std::string, std::string> Inventory::selected_nodes() const
{
    const std::scoped_lock lock(mutex_);
    std::map<std::string, std::string> nodes;
    for (const auto& [uid, record] : records_[std::size_t(Kind::node)].value())
        if (record.entry.is_selected)
            nodes[record.entry.node] = record.entry.addresses.front();
    return nodes;
}

std::size_t Inventory::count(Kind kind) const
{
    const std::scoped_lock lock(mutex_);
    const std::optional<Records>& records = records_[std::size_t(kind)];
    return records ? records->size() : 0;
}

} // namespace pricemark::kube
