#include "common/system/bpf_object.h"

#include <bpf/bpf.h>
#include <sys/mman.h>

#include <array>
#include <cstdarg>
#include <cstdio>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

thread_local std::string libbpf_messages;

[[gnu::format(printf, 2, 0)]] int keep_message(libbpf_print_level level, const char* format, va_list arguments)
{
    constexpr std::size_t kept = 2000; // the end of a verifier log has the reason
    char* text = nullptr;
    if (level == LIBBPF_WARN && vasprintf(&text, format, arguments) >= 0) {
        const std::unique_ptr<char, void (*)(void*)> owned(text, free);
        libbpf_messages += text;
        libbpf_messages.erase(0, libbpf_messages.size() - std::min(libbpf_messages.size(), kept));
    }
    return 0;
}

} // namespace

std::string take_libbpf_messages()
{
    return std::exchange(libbpf_messages, {});
}

/// Returns 0 or an errno.
int BpfObject::load(const std::string& name, std::string_view image, const Preparer& prepare)
{
    libbpf_set_print(keep_message);
    take_libbpf_messages();
    bpf_object_open_opts options{};
    options.sz = sizeof options;
    options.object_name = name.c_str();
    object_.reset();
    object_.reset(bpf_object__open_mem(image.data(), image.size(), &options));
    if (object_ && prepare)
        prepare(object_.get());
    return object_ ? -bpf_object__load(object_.get()) : errno;
}

BpfObject::BpfObject(const std::string& name, const Images& images, const Preparer& prepare)
    : object_(nullptr, bpf_object__close)
{
    int error = ENOENT;
    for (auto image = images.begin(); error != 0 && image != images.end(); ++image)
        error = load(name, *image, prepare);
    if (error == EPERM)
        throw Error("cannot load the {} program: not permitted. {}", name, bpf_rights_advice);
    if (error != 0)
        throw Error("cannot load the {} program: {}. It needs Linux 6.1 or later, and CAP_PERFMON beside CAP_BPF; "
                    "`pricemark doctor` checks both. The kernel said:\n{}",
                    name, describe_errno(error), trim(take_libbpf_messages()));

    if (const bpf_map* globals = bpf_object__find_map_by_name(object_.get(), ".bss")) {
        memory_size_ = bpf_map__value_size(globals);
        memory_ = mmap(nullptr, memory_size_, PROT_READ | PROT_WRITE, MAP_SHARED, bpf_map__fd(globals), 0);
        if (memory_ == MAP_FAILED)
            throw Error("cannot map the memory of the {} program: {}", name, describe_errno());
    }
}

BpfObject::~BpfObject()
{
    if (memory_ != nullptr)
        munmap(memory_, memory_size_);
}

int BpfObject::program(const char* name) const
{
    const bpf_program* found = bpf_object__find_program_by_name(object_.get(), name);
    if (found == nullptr)
        throw Error("the BPF file has no program {}", name);
    return bpf_program__fd(found);
}

bpf_map* BpfObject::map(const char* name) const
{
    bpf_map* found = bpf_object__find_map_by_name(object_.get(), name);
    if (found == nullptr)
        throw Error("the BPF file has no map {}", name);
    return found;
}

std::size_t BpfObject::cpu_count()
{
    return std::size_t(checked(libbpf_num_possible_cpus(), "count the CPUs"));
}

void BpfObject::read_per_cpu(void* values, std::size_t size) const
{
    const std::uint32_t only = 0;
    checked(bpf_map__lookup_elem(map("per_cpu"), &only, sizeof only, values, size, 0), "read the BPF counters");
}

void BpfObject::write_per_cpu(const void* values, std::size_t size) const
{
    const std::uint32_t only = 0;
    checked(bpf_map__update_elem(map("per_cpu"), &only, sizeof only, values, size, 0), "write the BPF counters");
}

std::uint32_t BpfObject::ticks() const
{
    const std::array<char, 64> any_frame{};
    bpf_test_run_opts run{};
    run.sz = sizeof run;
    run.data_in = any_frame.data();
    run.data_size_in = any_frame.size();
    checked(bpf_prog_test_run_opts(program("read_ticks"), &run), "read the kernel's clock");
    return run.retval;
}

Seconds BpfObject::tick_length()
{
    timespec resolution{};
    checked(clock_getres(CLOCK_MONOTONIC_COARSE, &resolution), "read the length of the kernel's tick");
    return std::chrono::nanoseconds(resolution.tv_nsec);
}

} // namespace pricemark
