#include "common/text/screen.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include <fmt/core.h>

#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/units.h"

namespace pricemark {

void print_now(const std::string& text)
{
    if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0)
        throw Error("cannot write the output: {}", describe_errno());
}

bool Screen::is_terminal()
{
    return isatty(STDOUT_FILENO) != 0;
}

void Screen::draw(const std::string& text)
{
    std::string out = text;
    if (is_terminal()) {
        winsize size{};
        ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
        auto lines = split(text, '\n');
        // What scrolls off the top or wraps could not be drawn over, so lines are cut at the edges.
        lines.resize(std::min<std::size_t>(lines.size() - 1, size.ws_row > 1 ? size.ws_row - 1 : lines.size()));
        out = (lines_ > 0 ? fmt::format("\x1b[{}F", lines_) : "") + "\x1b[?7l";
        for (const std::string_view line : lines)
            out.append("\x1b[K").append(line).append("\n");
        out += "\x1b[?7h\x1b[J";
        lines_ = lines.size();
    }
    print_now(out);
}

Progress::Progress() : next_(isatty(STDERR_FILENO) != 0 ? now().count() + 0.5 : INFINITY) {}

Progress::~Progress()
{
    if (shown_)
        static_cast<void>(std::fputs("\r\x1b[K", stderr));
}

bool Progress::due() const
{
    return now().count() >= next_;
}

void Progress::show(const std::string& text)
{
    fmt::print(stderr, "\r\x1b[K{}", text);
    shown_ = true;
    next_ = now().count() + 0.2;
}

std::string bar(double share, std::size_t width)
{
    const auto filled = std::size_t(std::lround(std::clamp(share, 0.0, 1.0) * double(width)));
    std::string text;
    for (std::size_t i = 0; i < width; i++)
        text += i < filled ? "█" : "·";
    return text;
}

} // namespace pricemark
