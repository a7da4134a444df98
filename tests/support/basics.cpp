#include "tests/support/basics.h"

#include <fcntl.h>

#include <algorithm>
#include <fstream>
#include <set>
#include <sstream>
#include <thread>

namespace pricemark::test {

void RootTest::SetUp()
{
    if (geteuid() == 0)
        return;
    ASSERT_EQ(std::getenv("CI"), nullptr) << "this test needs root";
    GTEST_SKIP() << "this test needs root";
}

double patience()
{
    const char* factor = std::getenv("PRICEMARK_PATIENCE");
    return factor != nullptr ? parse_number(factor, 1, 100) : 1;
}

bool eventually(const std::function<bool()>& condition, Seconds limit)
{
    const Seconds deadline = now() + limit * patience();
    while (!condition()) {
        if (now() > deadline)
            return false;
        std::this_thread::sleep_for(20ms * patience());
    }
    return true;
}

std::string error_of(const std::function<void()>& function)
{
    try {
        function();
        return "no error";
    } catch (const Error& error) {
        return error.what();
    }
}

Words pricemark(std::string_view arguments)
{
    Words command = words_of(arguments);
    const char* other = std::getenv("PRICEMARK_BINARY");
    command.insert(command.begin(), other != nullptr ? other : PRICEMARK_BINARY);
    return command;
}

Outcome run(const Words& command, std::string_view input)
{
    Process process(command, input);
    const int status = process.wait(120s * patience()).value_or(-1);
    return {status, process.output(), process.errors()};
}

Words unprivileged(const Words& command, const std::string& capabilities)
{
    if (geteuid() != 0)
        return command;
    // Nobody may be able to enter the build folder, so the binary is run through a descriptor that children inherit.
    static const int binary = open(command.at(0).c_str(), O_RDONLY);
    Words wrapped = {
        "setpriv",    "--reuid=65534", "--regid=65534",  "--clear-groups", "--pdeathsig=KILL",
        "--inh-caps", capabilities,    "--ambient-caps", capabilities,     fmt::format("/proc/self/fd/{}", binary)};
    wrapped.insert(wrapped.end(), command.begin() + 1, command.end());
    return wrapped;
}

std::string plain(std::string_view flags)
{
    return fmt::format("{}{}", flags, flags.find("--signals") == std::string_view::npos ? " --signals none" : "");
}

void apply_flags(const Options& options, std::string_view flags)
{
    Arguments arguments;
    std::string name;
    for (const std::string& word : words_of(flags)) {
        if (!word.starts_with("--")) {
            arguments[name].push_back(word);
            continue;
        }
        name = word.substr(2);
        const auto option = std::ranges::find(options.all(), name, &Option::name);
        if (option == options.all().end())
            throw Error("the test names {}, which is no option", word);
        if (option->kind == Option::Kind::flag)
            arguments[name] = {"true"};
    }
    options.apply(arguments);
}

double number_after(const std::string& path, std::string_view label)
{
    const std::string content = read_file(path);
    const std::size_t at = content.find(label);
    return at != std::string::npos ? std::stod(content.substr(at + label.size())) : 0;
}

Seconds cpu_time_of(pid_t process)
{
    clockid_t clock = 0;
    timespec time{};
    EXPECT_EQ(clock_getcpuclockid(process, &clock), 0);
    clock_gettime(clock, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

double megabytes_of(pid_t process)
{
    double bytes = 1024 * number_after(fmt::format("/proc/{}/status", process), "VmHWM:");
    std::set<double> maps; // two programs that share one have a descriptor each
    for (const auto& entry : std::filesystem::directory_iterator(fmt::format("/proc/{}/fdinfo", process)))
        if (const double id = number_after(entry.path(), "map_id:"); id == 0 || maps.insert(id).second)
            bytes += number_after(entry.path(), "memlock:");
    return bytes / 1e6;
}

std::string read_file(const std::string& path)
{
    std::ostringstream content;
    content << std::ifstream(path, std::ios::binary).rdbuf();
    return content.str();
}

} // namespace pricemark::test
