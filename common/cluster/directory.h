#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>

#include "common/cluster/link_ids.h"
#include "common/config/file_watch.h"
#include "common/daemon/log.h"
#include "common/text/units.h"

namespace pricemark {

/// One pod, service or node. Its line in the directory has these fields with tabs between them.
struct Resident {
    std::string_view workload;  ///< as people call it, with its namespace
    std::string_view pod;       ///< with its namespace; empty for the others
    std::string_view node;      ///< empty for a service
    std::string_view addresses; ///< with spaces between them
};

/// A link as people call it, and as its metrics do, which leave out what differs between the pods of a workload.
struct LinkName {
    std::string full;
    std::string lasting;
};

/// Who has each address of a cluster: the file that pricemark-kube writes.
class Directory : NonCopyable {
public:
    static constexpr std::string_view heading = "pricemark-cluster 1\n";
    static constexpr std::size_t max_bytes = 64U << 20;

    /// Throws UsageError.
    explicit Directory(std::string text = std::string(heading));

    /// `address` is as to_string() gives it.
    [[nodiscard]] std::optional<Resident> find(std::string_view address) const;
    /// Nothing unless just one link at the ends of this path has the id.
    [[nodiscard]] std::optional<LinkName> link_on_path(std::uint16_t id, std::string_view src,
                                                       std::string_view dst) const;
    [[nodiscard]] LinkName link_of(std::string_view node, const LinkOwner& owner, std::uint16_t id) const;

private:
    std::string text_;
    std::unordered_map<std::string_view, std::string_view> lines_; ///< by address
};

/// The directory as its file is now. It is read only when it is wanted and has changed. For any thread.
class LiveDirectory : NonCopyable {
public:
    explicit LiveDirectory(std::string path);

    /// Empty until there is a file, and the last good one while it is bad.
    [[nodiscard]] std::shared_ptr<const Directory> get();

private:
    void read();

    std::mutex mutex_;
    std::string path_;
    FileWatch watch_;
    Seconds next_look_{};
    std::shared_ptr<const Directory> directory_ = std::make_shared<Directory>();
    log::Condition trouble_;
};

} // namespace pricemark
