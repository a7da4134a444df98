#include "common/daemon/log.h"

#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <array>
#include <atomic>

#include "common/text/strings.h"

namespace pricemark::log {
namespace {

/// The variable outlives a redirection, so systemd puts the stream's identity in it.
bool goes_to_journal()
{
    const char* stream = secure_getenv("JOURNAL_STREAM");
    struct stat status = {};
    return stream != nullptr && fstat(STDERR_FILENO, &status) == 0 &&
           stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

std::atomic<int>& silences()
{
    static std::atomic<int> count = 0;
    return count;
}

} // namespace

Silence::Silence()
{
    silences()++;
}

Silence::~Silence()
{
    silences()--;
}

void write(Level level, const std::string& message)
{
    if (level != Level::error && silences() > 0)
        return;
    constexpr std::array priorities = {SD_INFO, SD_WARNING, SD_ERR};
    constexpr std::array words = {"info: ", "warning: ", ""};
    static const bool has_priorities = goes_to_journal();
    const std::string start = has_priorities ? priorities[std::size_t(level)] : "";
    std::vector<std::string> lines;
    for (const std::string_view line :
         level == Level::error ? split(message, '\n') : std::vector<std::string_view>{message})
        lines.push_back(printable(line));
    const std::string text =
        fmt::format("{}pricemark: {}{}\n", start, words[std::size_t(level)], join(lines, "\n" + start));
    static_cast<void>(std::fputs(text.c_str(), stderr));
}

} // namespace pricemark::log
