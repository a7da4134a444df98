// Any bytes as a config file, a table, a histogram, a trace, names and an option's value. Only a UsageError may come of
// it.
#include <cstdlib>

#include <utf8cpp/utf8.h>

#include "agent/settings.h"
#include "common/config/config_file.h"
#include "common/protocol/scope.h"
#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"
#include "lab/sim/price_trace.h"

using namespace pricemark;

namespace {

void attempt(const std::function<void()>& read)
{
    try {
        read();
    } catch (const UsageError& error) {
        if (std::string_view(error.what()).empty())
            std::abort();
    }
}

void read_config(std::string_view text)
{
    AgentSettings settings;
    Options options;
    settings.declare(options);
    const ConfigFile file = ConfigFile::parse("config", text);
    file.check_keys(options.all());
    // These name files, and the fuzzer is to open none.
    file.apply(options, {{"table", {}}, {"mapping", {}}, {"names", {}}, {"cluster", {}}});
    settings.finish();
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size)
{
    const std::string bytes(data, size);
    if (const std::string safe = printable(bytes); !utf8::is_valid(safe))
        std::abort();
    attempt([&] { read_config(decode_text(bytes)); });
    attempt([&] { ProbeTable::from_rows(Rows::parse("table", decode_text(bytes))); });
    attempt([&] {
        const double share = Mapping::cube_root(Rows::parse("histogram", decode_text(bytes)), {}).share_of(0.5);
        if (!(share >= 0 && share <= 1))
            std::abort();
    });
    attempt([&] { std::ignore = Names::parse("names", decode_text(bytes)).of_host("10.0.0.1"); });
    attempt([&] {
        const PriceTrace trace(Rows::parse("trace", decode_text(bytes)));
        if (const double price = trace.price_at(trace.length() / 2, trace.length()); !(price >= 0 && price <= 1))
            std::abort();
    });
    attempt([&] { std::ignore = Directory(bytes).link_on_path(7, "10.0.0.1", "10.0.0.2"); });
    attempt([&] { parse_dscp(bytes); });
    attempt([&] { parse_rate(bytes); });
    attempt([&] { FullScale::parse(bytes); });
    attempt([&] { Scope().add_prefix(bytes); });
    attempt([&] { Endpoint::parse(bytes); });
    attempt([&] { parse_class_id(bytes); });
    attempt([&] { ClassRule::parse(bytes); });
    return 0;
}
