// Linux 6.1 allows a chain of calls less stack than later kernels do. This applies its rule on any kernel.
#include <bpf/libbpf.h>

#include <filesystem>
#include <set>
#include <span>

#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

using Instructions = std::span<const bpf_insn>;

std::optional<std::size_t> callee_of(Instructions code, std::size_t at)
{
    if (code[at].code != (BPF_JMP | BPF_CALL) || code[at].src_reg != BPF_PSEUDO_CALL)
        return std::nullopt;
    return static_cast<std::size_t>(static_cast<std::ptrdiff_t>(at) + code[at].imm + 1);
}

/// How far below the frame pointer an instruction reads, writes or points.
int reach_of(Instructions code, std::size_t at)
{
    const bpf_insn& each = code[at];
    const int kind = BPF_CLASS(each.code);
    if (kind == BPF_LDX || kind == BPF_ST || kind == BPF_STX)
        return (kind == BPF_LDX ? each.src_reg : each.dst_reg) == BPF_REG_10 ? -each.off : 0;
    if (each.code != (BPF_ALU64 | BPF_MOV | BPF_X) || each.src_reg != BPF_REG_10)
        return 0;
    const bpf_insn& next = code[at + 1];
    return next.code == (BPF_ALU64 | BPF_ADD) && next.dst_reg == each.dst_reg ? -next.imm : 0;
}

/// Of the deepest chain of calls, with each function's share rounded up to a multiple of 32.
int stack_of(Instructions code)
{
    std::set<std::size_t> starts = {0};
    for (std::size_t at = 0; at < code.size(); at++)
        starts.insert(callee_of(code, at).value_or(0));

    std::map<std::size_t, int> chain_from;
    for (std::size_t round = 0; round < starts.size(); round++)
        for (const std::size_t start : starts) {
            int own = 1;
            int callees = 0;
            for (std::size_t at = start; at < code.size() && (at == start || !starts.contains(at)); at++) {
                own = std::max(own, reach_of(code, at));
                if (const auto callee = callee_of(code, at))
                    callees = std::max(callees, chain_from[*callee]);
            }
            chain_from[start] = ((own + 31) / 32 * 32) + callees;
        }
    return chain_from[0];
}

using Stack = RootTest;

TEST_F(Stack, EveryChainOfCallsFitsOnTheOldestKernel)
{
    const auto folder = std::filesystem::path(PRICEMARK_BINARY).parent_path() / "bpf";
    for (const std::string name : {"marker_tc", "marker_xdp", "receiver_tc", "receiver_xdp", "departures", "feedback",
                                   "control_plain", "timer", "stamper", "drawer"}) {
        const std::unique_ptr<bpf_object, decltype(&bpf_object__close)> object(
            bpf_object__open((folder / (name + ".o")).c_str()), bpf_object__close);
        ASSERT_TRUE(object) << name;
        ASSERT_EQ(bpf_object__load(object.get()), 0) << name; // which joins each program with what it calls
        for (bpf_program* program = bpf_object__next_program(object.get(), nullptr); program;
             program = bpf_object__next_program(object.get(), program))
            EXPECT_LE(stack_of({bpf_program__insns(program), bpf_program__insn_cnt(program)}), 512)
                << bpf_program__name(program) << " in " << name;
    }
}

} // namespace
} // namespace pricemark::test
