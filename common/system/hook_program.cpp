#include "common/system/hook_program.h"

#include <bpf/bpf.h>

#include <array>

namespace pricemark {

std::uint32_t call_program(int program, __sk_buff& context, const char* purpose)
{
    const std::array<char, 64> any_frame{};
    bpf_test_run_opts run{};
    run.sz = sizeof run;
    run.data_in = any_frame.data();
    run.data_size_in = any_frame.size();
    run.ctx_in = run.ctx_out = &context;
    run.ctx_size_in = run.ctx_size_out = sizeof context;
    checked(bpf_prog_test_run_opts(program, &run), purpose);
    return run.retval;
}

std::uint64_t HookProgram::ticks() const
{
    __sk_buff context{};
    const std::uint32_t low_half = call_program(read_ticks_, context, "read the kernel's clock");
    return std::uint64_t(context.cb[0]) << 32 | low_half;
}

Seconds tick_length()
{
    timespec resolution{};
    checked(clock_getres(CLOCK_MONOTONIC_COARSE, &resolution), "read the length of the kernel's tick");
    return std::chrono::nanoseconds(resolution.tv_nsec);
}

} // namespace pricemark
