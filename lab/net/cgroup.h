#pragma once

#include <string>

#include "common/system/fd.h"

namespace pricemark {

/// A new cgroup beneath this process's own, which holds the process and the children it starts until the end.
class OwnCgroup : NonCopyable {
public:
    OwnCgroup();
    ~OwnCgroup();

    [[nodiscard]] const std::string& path() const { return path_; }

private:
    std::string parent_;
    std::string path_;
};

} // namespace pricemark
