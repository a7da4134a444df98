#pragma once

#include <string>
#include <utility>

#include <fmt/core.h>

#include "common/system/fd.h"

namespace pricemark::log {

enum class Level { info, warning, error };

/// Writes to standard error, with the priority if that is systemd's journal. Only an error may have several lines.
void write(Level level, const std::string& message);

template <typename... Args>
void info(fmt::format_string<Args...> format, Args&&... args)
{
    write(Level::info, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void warn(fmt::format_string<Args...> format, Args&&... args)
{
    write(Level::warning, fmt::format(format, std::forward<Args>(args)...));
}

/// For code below this layer, which takes a function to warn with.
inline void warn_of(const std::string& text)
{
    write(Level::warning, text);
}

/// While this lives, only errors are written.
class Silence : NonCopyable {
public:
    Silence();
    ~Silence();
};

/// Warns about a condition when it begins or changes, not each time it is seen.
class Condition {
public:
    /// An empty text means that all is well.
    void set(const std::string& text)
    {
        if (text == text_)
            return;
        if (!text.empty())
            write(Level::warning, text);
        text_ = text;
    }

    [[nodiscard]] const std::string& text() const { return text_; }

private:
    std::string text_;
};

} // namespace pricemark::log
