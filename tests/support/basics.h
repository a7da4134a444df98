#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <thread>

#include <gmock/gmock.h>

#include "common/config/options.h"
#include "common/system/process.h"
#include "common/text/error.h"
#include "lab/net/scratch.h"

namespace pricemark::test {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

/// Without root these fail in CI, and elsewhere are skipped.
class RootTest : public testing::Test {
protected:
    void SetUp() override;
};

/// Multiplies time limits. It is above 1 under emulation, through PRICEMARK_PATIENCE.
double patience();
/// Polls until the condition holds; false if it has not by the time limit.
[[nodiscard]] bool eventually(const std::function<bool()>& condition, Seconds limit = 20s);

/// The message of the Error that the function throws, or "no error".
std::string error_of(const std::function<void()>& function);

/// The binary under test, with these arguments.
Words pricemark(std::string_view arguments);

struct Outcome {
    int status = -1;
    std::string output;
    std::string errors;
};
Outcome run(const Words& command, std::string_view input = {});
/// Puts `setpriv` before a command, so that it runs as nobody with just these capabilities, such as "+bpf,+perfmon".
Words unprivileged(const Words& command, const std::string& capabilities = "-all");

/// What the systemd units grant.
inline constexpr const char* daemon_rights = "+bpf,+net_admin,+perfmon";

/// These flags for plain marks, unless they name signals: for tests that make or read marks by the papers' rule.
std::string plain(std::string_view flags);

/// Sets options from text such as "--to any --origin".
void apply_flags(const Options& options, std::string_view flags);

template <typename Settings>
Settings settings_from(std::string_view flags)
{
    Settings settings;
    Options options;
    settings.declare(options);
    apply_flags(options, flags);
    settings.finish();
    return settings;
}

std::string read_file(const std::string& path);
/// For files in /proc. 0 if the label is not there.
double number_after(const std::string& path, std::string_view label);
Seconds cpu_time_of(pid_t process);
/// A process's peak memory, and its maps and programs in the kernel.
double megabytes_of(pid_t process);

} // namespace pricemark::test
