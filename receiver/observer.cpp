#include "receiver/observer.h"

#include <algorithm>

#include "common/daemon/link_choice.h"
#include "common/protocol/scope_map.h"
#include "receiver/feedback.h"

namespace pricemark {

Observer::Observer(ReceiverProgram program)
    : program_(std::move(program)), memory_(program_.memory), table_(program_), flows_(program_),
      notes_(program_, program_.measured_paths)
{}

void Observer::configure(const ReceiverSettings& settings)
{
    const SharedSettings& shared = settings.estimation.shared;
    bool same_meaning = false;
    replace_settings(memory_, [&](pm_receiver_settings& target, unsigned index) {
        write_scope(program_.scope_trie(), settings.scope, index, target.scope);
        target.estimation = settings.estimation.for_ticks(tick_length());
        target.feedback = feedback_settings(settings);
        target.restore = std::uint16_t(settings.restore);
        target.probe_port = settings.probe_port;
        target.tunnel_exit_port = settings.tunnel_exit ? shared.vxlan_port : 0;
        target.is_usual = std::uint8_t(shared.scheme.rule == PM_RULE_DMTM && pm_is_usual(&target.estimation.wire) &&
                                       !settings.tunnel_exit);
        target.has_several_devices = std::uint8_t(settings.devices.size() > 1 || is_pattern(settings.devices.at(0)));
        target.estimation.for_each_flow |= std::uint16_t(settings.feedback);

        static_assert(std::has_unique_object_representations_v<pm_estimation>);
        pm_estimation running = PM_SETTINGS_IN_FORCE(memory_)->estimation;
        running.for_each_flow = target.estimation.for_each_flow;
        same_meaning = std::memcmp(&running, &target.estimation, sizeof running) == 0 &&
                       std::ranges::equal(shared.table.thresholds, memory_.table);
        std::ranges::copy(shared.table.thresholds, memory_.table);
        std::ranges::copy(shared.questions, memory_.questions);
    });
    if (!same_meaning)
        forget_all();
}

void Observer::for_each_path(const Visitor& visit) const
{
    table_.for_each([&](const PathTable::Entry& entry, const pm_path& path) {
        if (path.marks.samples > 0)
            visit(entry, path);
    });
}

std::shared_ptr<const pm_signals> Observer::read_signals(const bpf_map* map, std::uint32_t index,
                                                         std::uint64_t hash) const
{
    const pm_estimation& running = PM_SETTINGS_IN_FORCE(memory_)->estimation;
    if (running.signals == 0)
        return nullptr;
    pm_signals signals{};
    checked(bpf_map__lookup_elem(map, &index, sizeof index, &signals, sizeof signals, 0), "read a path's signals");
    return signals.owner == pm_owner(&running, hash) ? std::make_shared<pm_signals>(signals) : nullptr;
}

std::shared_ptr<const pm_signals> Observer::signals_of(const PathTable::Entry& path) const
{
    return read_signals(program_.maps.path_signals, path.index, pm_hash_of_key(&path.key));
}

std::shared_ptr<const pm_signals> Observer::signals_of(const pm_flow_key& flow, std::uint32_t index) const
{
    return read_signals(program_.maps.flow_signals, index, pm_hash_of_flow(&flow));
}

void Observer::expire(Seconds idle)
{
    constexpr std::uint64_t few = 8;
    std::vector<PathTable::Entry> expired;
    std::vector<PathTable::Entry> slight;
    std::size_t kept = 0;
    const Clock time = clock();
    table_.for_each([&](const PathTable::Entry& entry, const pm_path& path) {
        const Seconds age = time.since(path.marks.last_sample);
        if (age > idle)
            expired.push_back(entry);
        else if (kept++; path.marks.samples < few && age > 500ms)
            slight.push_back(entry);
    });
    table_.erase(expired);
    if (kept * 10 >= std::size_t(table_.size()) * 9)
        table_.erase(slight);
    flows_.free_dead(std::max<Seconds>(idle, 1h));
    notes_.meter.expire(now() - idle);
}

void Observer::forget_all()
{
    flows_.clear();
    notes_.meter.start_afresh(PM_SETTINGS_IN_FORCE(memory_)->estimation);
    expire(-1s);
}

pm_receiver_cpu Observer::counters() const
{
    pm_receiver_cpu sum{};
    for (const pm_receiver_cpu& cpu : program_.per_cpu<pm_receiver_cpu>()) {
        sum.restored += cpu.restored;
        sum.without_flow += cpu.without_flow;
        for (std::size_t i = 0; i < PM_ECN_FAULTS; i++) {
            if (cpu.last_ecn_fault[i] > sum.last_ecn_fault[i]) {
                sum.last_ecn_fault[i] = cpu.last_ecn_fault[i];
                sum.last_ecn_fault_to[i] = cpu.last_ecn_fault_to[i];
            }
            sum.ecn_faults[i] += cpu.ecn_faults[i];
        }
        std::ranges::transform(sum.outcomes, cpu.outcomes, sum.outcomes, std::plus());
    }
    return sum;
}

} // namespace pricemark
