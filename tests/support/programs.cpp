#include "tests/support/programs.h"

#include <bpf/bpf.h>
#include <linux/pkt_cls.h>
#include <net/if.h>

#include <climits>

#include "receiver/report.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

ReceiverSettings receiver_settings(std::string_view flags)
{
    return settings_from<ReceiverSettings>(fmt::format("--dev in {}", plain(flags)));
}

} // namespace

Bytes run_program(int program, Hook hook, const Bytes& frame, const Arrival& arrival)
{
    Bytes out(frame.size() + 64);
    __sk_buff context{};
    context.ifindex = arrival.ifindex;
    context.gso_segs = arrival.segments;
    context.gso_size = arrival.segments > 1 ? 1448 : 0;
    bpf_test_run_opts run;
    std::memset(&run, 0, sizeof run);
    run.sz = sizeof run;
    run.data_in = frame.data();
    run.data_size_in = std::uint32_t(frame.size());
    run.data_out = out.data();
    run.data_size_out = std::uint32_t(out.size());
    run.repeat = int(arrival.repeats);
    if (hook == Hook::tc) {
        run.ctx_in = &context;
        run.ctx_size_in = sizeof context;
    }
    checked(bpf_prog_test_run_opts(program, &run), "run the program");
    if (int(run.retval) != (hook == Hook::tc ? TC_ACT_UNSPEC : XDP_PASS))
        throw Error("the program returned {}", int(run.retval));
    out.resize(run.data_size_out);
    return out;
}

int program_named(const HookProgram& loaded, const char* name)
{
    return checked(bpf_program__fd(bpf_object__find_program_by_name(loaded.object(), name)), name);
}

int map_named(const HookProgram& loaded, const char* name)
{
    return checked(bpf_object__find_map_fd_by_name(loaded.object(), name), name);
}

LoadedMarker::LoadedMarker(Hook hook, std::string_view flags, const Load& load)
    : hook_(hook), out_(ifindex()), marker_(load ? load() : MarkerProgram::load(hook))
{
    configure(flags);
}

unsigned LoadedMarker::ifindex(const std::string& name) const
{
    return router().inside([&] { return if_nametoindex(name.c_str()); });
}

void LoadedMarker::configure(std::string_view flags)
{
    settings_ = settings_from<AgentSettings>(fmt::format("--dev out {}", plain(flags)));
    marker_.configure(settings_);
}

void LoadedMarker::set_level(std::uint32_t level)
{
    marker_.set_levels({{out_, level}});
}

Bytes LoadedMarker::run(const Bytes& frame, unsigned segments)
{
    const Host::Visit visit(router());
    marker_.renew_lease();
    return run_program(marker_.program().entry_points().on_ethernet, hook_, frame, {out_, segments});
}

Ecn LoadedMarker::pass(Packet packet, unsigned segments)
{
    if (hook_ == Hook::xdp)
        packet.ttl++;
    const Bytes out = run(packet.frame(), segments);
    for (const Ecn codepoint : {ect0, ect1, not_ect, ce})
        if (out == packet.with(codepoint).frame())
            return codepoint;
    throw Error("the marker changed more than the ECN bits, or left a wrong checksum");
}

LoadedReceiver::LoadedReceiver(Hook hook, std::string_view flags, const Load& load)
    : hook_(hook), settings_(receiver_settings(flags)),
      observer_(load ? load(settings_) : ReceiverProgram::load(hook, settings_))
{
    observer_.configure(settings_);
}

void LoadedReceiver::configure(std::string_view flags)
{
    settings_ = receiver_settings(flags);
    observer_.configure(settings_);
}

Bytes LoadedReceiver::run(const Bytes& frame, unsigned segments)
{
    return run_program(observer_.program().entry_points().on_ethernet, hook_, frame, {0, segments});
}

std::vector<PathReport> LoadedReceiver::paths()
{
    observer_.collect();
    ReceiverSettings all = settings_;
    all.max_exported = UINT_MAX;
    return ReceiverReport(observer_, all).paths();
}

double LoadedReceiver::highest_mark() const
{
    std::uint32_t level = 0;
    observer_.for_each_path([&](const PathTable::Entry&, const pm_path& path) {
        level = std::max<std::uint32_t>(level, path.marks.gauge.epochs[0].at_least);
    });
    return level / 65536.0;
}

Estimate LoadedReceiver::estimate()
{
    const auto all = paths();
    if (all.size() != 1)
        throw Error("the receiver has {} paths, not 1", all.size());
    return all[0].estimate;
}

} // namespace pricemark::test
