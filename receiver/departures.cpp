#include "receiver/departures.h"

#include <departures.skel.h>

#include <numeric>

#include "common/daemon/log.h"
#include "common/system/clsact.h"

namespace pricemark {
namespace {

class BothWays : public Attachment {
public:
    BothWays(std::unique_ptr<Attachment> arrivals, std::unique_ptr<Attachment> departures)
        : arrivals_(std::move(arrivals)), departures_(std::move(departures))
    {}

    [[nodiscard]] bool alive() const override { return arrivals_->alive() && departures_->alive(); }

private:
    std::unique_ptr<Attachment> arrivals_;
    std::unique_ptr<Attachment> departures_;
};

} // namespace

Departures::Departures(const ReceiverProgram& receiver, bool watches_lines)
    : skeleton_(load_skeleton<departures_bpf>("receiver", [&](departures_bpf& opened) {
          opened.rodata->watches_lines = watches_lines;
          for (const auto& [map, loaded] :
               {std::pair(opened.maps.connection_sets, bpf_map__fd(receiver.connection_sets)),
                {opened.maps.notes, bpf_map__fd(receiver.notes)},
                {opened.maps.bss, bpf_map__fd(receiver.maps.memory)},
                {opened.maps.scope_trie, receiver.scope_trie()}})
              checked(bpf_map__reuse_fd(map, loaded), "share the receiver's maps");
      }))
{}

double Departures::packets() const
{
    const std::uint32_t only = 0;
    std::vector<std::uint64_t> counts(HookProgram::possible_cpus());
    checked(bpf_map__lookup_elem(skeleton_->maps.departed, &only, sizeof only, counts.data(),
                                 counts.size() * sizeof counts[0], 0),
            "read the BPF counters");
    return std::accumulate(counts.begin(), counts.end(), 0.0);
}

std::unique_ptr<Attachment> Departures::attach_beside(std::unique_ptr<Attachment> arrivals, const Interface& interface,
                                                      const DaemonSettings& daemon) const
{
    const EntryPoints program = EntryPoints::of(*skeleton_);
    std::unique_ptr<Attachment> departures;
    try {
        // Beside XDP it brings no qdisc of its own.
        departures = daemon.uses_clsact()
                         ? attach_clsact(program.for_link(interface), interface, Direction::egress, log::warn_of,
                                         daemon.tenant, FilterJob::departures)
                         : attach_tc(program, interface, Direction::egress, TcApi::tcx, log::warn_of, daemon.tenant);
    } catch (const Error&) {
        log::warn("cannot see what leaves by {}, so only what arrives is measured, and no round trip. "
                  "That takes Linux 6.6, or --hook tc and no ingress qdisc",
                  interface.name);
        return arrivals;
    }
    return std::make_unique<BothWays>(std::move(arrivals), std::move(departures));
}

} // namespace pricemark
