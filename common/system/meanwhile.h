#pragma once

#include <functional>

namespace pricemark {

/// Slow work calls this between its steps, so that a daemon's periodic work is not held up. A second thread would not
/// help: attaching a program holds the kernel's lock on all links, which reading a qdisc needs too.
using Meanwhile = std::function<void()>;

inline const Meanwhile nothing_meanwhile = [] {};

} // namespace pricemark
