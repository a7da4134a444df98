#pragma once

#include <array>
#include <map>
#include <memory>
#include <string>

#include "common/cluster/directory.h"
#include "common/config/options.h"
#include "common/http/metrics.h"
#include "common/text/json.h"

namespace pricemark {

/// As a label's value, in place of an address.
inline constexpr const char* many_hosts = "many";

/// What people call hosts, prefixes and links: the file of --names, and then that of --cluster.
/// Copies share their tables.
class Names {
public:
    static constexpr std::size_t max_file_bytes = 4U << 20;
    static constexpr std::size_t max_name_bytes = 255;

    /// Throws UsageError, naming the line.
    static Names parse(const std::string& path, std::string_view text);
    void declare(Options& options);

    /// False without --names or --cluster.
    explicit operator bool() const { return table_ || cluster_; }
    [[nodiscard]] bool has_cluster() const { return cluster_ != nullptr; }
    /// As it is now. Null without --cluster.
    [[nodiscard]] std::shared_ptr<const Directory> cluster() const { return cluster_ ? cluster_->get() : nullptr; }
    /// Of an address or a prefix, by the longest prefix that holds it; or empty.
    [[nodiscard]] std::string of_host(std::string_view address) const;
    [[nodiscard]] std::string of_link(std::uint16_t id) const;

    /// At any depth, puts `src_name` beside `src`, and likewise for `dst` and `address`, and `link_name` beside
    /// `link_id`.
    [[nodiscard]] Json added_to(Json json) const;
    /// The same for labels. Where there is no name, the address or id stands in, so that a legend can always use it.
    /// In a cluster it does nothing.
    void add_to(Metrics::Labels& labels) const;
    /// In a cluster: the same, but the names also take the place of addresses and ids, which come and go with pods.
    void put_in(Metrics::Labels& labels) const;

private:
    struct Table;

    void add_within(Json& json) const;
    [[nodiscard]] std::optional<LinkName> of_link_on_path(std::uint16_t id, std::string_view src,
                                                          std::string_view dst) const;

    std::shared_ptr<const Table> table_;
    std::shared_ptr<LiveDirectory> cluster_;
};

/// Such as "db1 (10.0.0.1)"; or just the address if the name is empty.
std::string with_name(const std::string& name, const std::string& address);

} // namespace pricemark
