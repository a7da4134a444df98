#include "common/system/skeleton.h"

#include <cstdarg>
#include <cstdio>

#include "common/system/rights.h"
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
    libbpf_set_print(keep_message);
    return std::exchange(libbpf_messages, {});
}

void check_loaded(const char* role, int error)
{
    if (const std::string why = error != 0 ? why_bpf_is_barred() : ""; !why.empty())
        throw Error("cannot load the {} program: {}", role, why);
    if (error == EPERM)
        throw Error("cannot load the {} program: not permitted. {}", role, bpf_rights_advice);
    if (error != 0)
        throw Error("cannot load the {} program: {}. It needs Linux 6.1 or later, and CAP_PERFMON beside CAP_BPF; "
                    "`pricemark doctor` checks both. The kernel said:\n{}",
                    role, describe_errno(error), trim(take_libbpf_messages()));
}

} // namespace pricemark
