#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>

namespace pricemark {

/// Notices that files have been written, replaced, made or removed. It follows symbolic links, since Kubernetes
/// changes a ConfigMap by moving one.
class FileWatch {
public:
    /// Call before the file is read, so that no change can fall between the two.
    void note(const std::string& path);
    /// Whether any has changed since it was noted, or since this last returned true.
    bool has_changed();

private:
    using Stamp = std::array<std::int64_t, 4>;

    static Stamp stamp_of(const std::string& path);

    std::map<std::string, Stamp> stamps_;
};

} // namespace pricemark
