#pragma once

#include <filesystem>
#include <string>

#include "common/system/fd.h"

namespace pricemark {

/// A folder that is removed with this object.
class Scratch : NonCopyable {
public:
    Scratch();
    ~Scratch();

    [[nodiscard]] std::string path(std::string_view name) const { return folder_ / name; }
    /// Returns the path.
    std::string write(std::string_view name, std::string_view content) const;

private:
    std::filesystem::path folder_;
};

} // namespace pricemark
