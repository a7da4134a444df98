#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>
#include <utility>

#include <fmt/core.h>

namespace pricemark {

/// A failure for the user to read: it names the thing, the cause and the way out. The exit status is 1.
class Error : public std::runtime_error {
public:
    template <typename... Args>
    explicit Error(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...))
    {}
};

/// Input that cannot be right, on the command line or in a file. The exit status is 2.
class UsageError : public Error {
public:
    using Error::Error;
};

inline std::string describe_errno(int number = errno)
{
    return std::generic_category().message(number);
}

/// Passes on a system call's result, or throws "cannot <action>: <reason>" if it is negative.
template <typename Result>
Result checked(Result result, std::string_view action)
{
    if (result < 0)
        throw Error("cannot {}: {}", action, describe_errno());
    return result;
}

} // namespace pricemark
