#include "common/system/hook_program.h"

#include <bpf/bpf.h>

#include <array>

namespace pricemark {

std::uint32_t HookProgram::ticks() const
{
    const std::array<char, 64> any_frame{};
    bpf_test_run_opts run{};
    run.sz = sizeof run;
    run.data_in = any_frame.data();
    run.data_size_in = any_frame.size();
    checked(bpf_prog_test_run_opts(read_ticks_, &run), "read the kernel's clock");
    return run.retval;
}

Seconds tick_length()
{
    timespec resolution{};
    checked(clock_getres(CLOCK_MONOTONIC_COARSE, &resolution), "read the length of the kernel's tick");
    return std::chrono::nanoseconds(resolution.tv_nsec);
}

} // namespace pricemark
