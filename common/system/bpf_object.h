#pragma once

#include <bpf/libbpf.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/system/fd.h"
#include "common/text/units.h"

namespace pricemark {

inline constexpr const char* bpf_rights_advice = "Run it as root, or with CAP_BPF, CAP_NET_ADMIN and CAP_PERFMON";

/// What libbpf has said on this thread since the last call. It holds the kernel's reasons for refusals.
std::string take_libbpf_messages();

/// The programs and maps of one compiled BPF file, loaded into the kernel.
class BpfObject : NonCopyable {
public:
    using Images = std::vector<std::string_view>;
    using Preparer = std::function<void(bpf_object*)>;

    /// Loads the first image that this kernel accepts. `prepare` may size or share maps before they are created.
    BpfObject(const std::string& name, const Images& images, const Preparer& prepare = {});
    ~BpfObject();

    [[nodiscard]] int program(const char* name) const;
    [[nodiscard]] bpf_map* map(const char* name) const;
    [[nodiscard]] int map_fd(const char* name) const { return bpf_map__fd(map(name)); }

    /// The program's one global variable, mapped into this process.
    template <typename Memory>
    [[nodiscard]] Memory& memory() const
    {
        return *static_cast<Memory*>(memory_);
    }

    /// Each CPU's value in the program's `per_cpu` map.
    template <typename Value>
    [[nodiscard]] std::vector<Value> per_cpu() const
    {
        std::vector<Value> values(cpu_count());
        read_per_cpu(values.data(), values.size() * sizeof(Value));
        return values;
    }

    template <typename Value>
    void set_per_cpu(const std::vector<Value>& values)
    {
        write_per_cpu(values.data(), values.size() * sizeof(Value));
    }

    /// The kernel's tick count, as the programs see it.
    [[nodiscard]] std::uint32_t ticks() const;
    static Seconds tick_length();

private:
    int load(const std::string& name, std::string_view image, const Preparer& prepare);
    static std::size_t cpu_count();
    void read_per_cpu(void* values, std::size_t size) const;
    void write_per_cpu(const void* values, std::size_t size) const;

    std::unique_ptr<bpf_object, void (*)(bpf_object*)> object_;
    void* memory_ = nullptr;
    std::size_t memory_size_ = 0;
};

} // namespace pricemark
