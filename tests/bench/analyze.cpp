#include <fstream>

#include "tests/bench/bench.h"
#include "tests/support/basics.h"
#include "tests/support/captures.h"
#include "tests/support/conversations.h"

namespace pricemark::test {
namespace {

/// TCP from 100 sources in turn, every packet with a new probe id, cut at 96 bytes.
void write_capture(const std::string& path, unsigned packets)
{
    constexpr unsigned sources = 100;
    constexpr std::size_t frame = 16; // after the record's header
    std::ofstream file(path, std::ios::binary);
    file << pcap_header(1);
    for (unsigned n = 0; n < packets / sources; n++) {
        const Ecn ecn = golden_threshold(std::uint16_t(n)) < 32768 ? ect1 : ect0;
        std::string record =
            pcap_record(1000ULL * n, Packet{.ecn = ecn, .transport = tcp_with_timestamp(n, 1448)}.frame(), 96);
        for (unsigned source = 0; source < sources; source++) {
            record[frame + 29] = char(source);
            file << record;
        }
    }
}

/// Both directions of 100 downloads without ECN, at 100,000 packets a second.
void write_downloads(const std::string& path, unsigned packets)
{
    std::ofstream file(path, std::ios::binary);
    file << pcap_header(1);
    Conversations talks(100, not_ect);
    for (std::uint64_t n = 0; n < packets;)
        talks.go_on(double(n) * 10us, [&](const Bytes& frame, bool) { file << pcap_record(10 * n++, frame, 96); });
}

struct Usage {
    double seconds = 0;
    double peak_kib = 0;
};

Usage usage_of(const Words& command)
{
    const Seconds start = now();
    Process process(command);
    Usage usage;
    while (!process.wait(2ms))
        usage.peak_kib =
            std::max(usage.peak_kib, number_after(fmt::format("/proc/{}/status", process.pid()), "VmHWM:"));
    usage.seconds = (now() - start).count();
    process.finish();
    return usage;
}

} // namespace

void bench_analyze()
{
    const Scratch scratch;
    write_capture(scratch.path("small"), 1'000'000);
    write_capture(scratch.path("large"), 10'000'000);
    const auto analyze = [&](const char* name) { return usage_of(pricemark("analyze --json " + scratch.path(name))); };
    write_downloads(scratch.path("downloads"), 10'000'000);
    for (const auto& [what, name] :
         {std::pair{"10 million marked packets", "large"}, {"as many of downloads, in both directions", "downloads"}}) {
        const Words tcpdump = {"tcpdump", "-Z", "root", "-r", scratch.path(name), "-w", "/dev/null"};
        const auto times = interleave(
            7, {[&] { return usage_of(tcpdump).seconds; }, [&, name = name] { return analyze(name).seconds; }});
        report(fmt::format("`analyze` on {}, against `tcpdump -r`", what), divide(times[1], times[0]), "×",
               at_most(name == std::string("large") ? 2 : 3), fmt::format("{:.2f} s", median(times[1])));
    }
    const double peak = analyze("large").peak_kib;
    report("its memory, against 1 million packets", {peak / analyze("small").peak_kib}, "×", at_most(1.05),
           fmt::format("{:.0f} MB", peak * 1024 / 1e6));
}

} // namespace pricemark::test
