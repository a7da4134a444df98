#include "lab/shape/gateway_line.h"

#include <future>

#include "common/protocol/reflection.h"
#include "common/system/interface.h"
#include "lab/control/queue_probe.h"
#include "lab/net/flow.h"

namespace pricemark {
namespace {

/// Reads the rates of the gateway's shapers from the kernel, so that results do not rest on the daemon.
class ShaperProbe {
public:
    explicit ShaperProbe(const Host& gateway) : reader_(gateway.inside([] { return QdiscReader(); }))
    {
        Netlink netlink = gateway.inside([] { return Netlink(); });
        for (const auto& [name, each] : list_interfaces(netlink))
            if (name == "out" || (each.kind == "ifb" && each.up))
                devices_[name == "out" ? outward : inward] = each.index;
    }

    std::array<BitRate, 2> read()
    {
        reader_.survey(devices_);
        std::array<BitRate, 2> rates;
        for (const Way way : directions) {
            const QdiscTree& tree = reader_.of(devices_[way]);
            const Qdisc* shaper = tree.classes.empty() ? tree.root() : tree.classes.data();
            rates[way] = (shaper != nullptr ? shaper->rate : std::nullopt).value_or(BitRate{INFINITY});
        }
        return rates;
    }

private:
    QdiscReader reader_;
    std::vector<int> devices_ = {0, 0};
};

} // namespace

GatewayLine::GatewayLine(LinePlan plan) : plan_(std::move(plan))
{
    for (unsigned i = 0; i < plan_.pinged; i++)
        pinged_.push_back(chain_.add_side_host(3).address);
    first_pinged_ = pinged_.empty() ? pm_address() : parse_address(pinged_[0]);
    if (plan_.harm == LinePlan::Harm::others_queue)
        neighbour_ = chain_.add_side_host(2).host;
    for (const Way way : directions)
        set_rate(way, plan_.rate_at(way, 0s));
    for (const Host* host : {&laptop(), &far_host()}) {
        host->sysctl("ipv4/tcp_wmem", "4096 16384 33554432");
        host->sysctl("ipv4/tcp_rmem", "4096 131072 33554432");
        host->sysctl("ipv4/tcp_timestamps", plan_.has_timestamps ? "1" : "0");
    }
    gateway().run("ip route add default via " + Chain::address(2));
    gateway().run("nft add table ip n ; add chain ip n p { type nat hook postrouting priority 100 ; } ; "
                  "add rule ip n p oif out masquerade");
    distance_.emplace(chain_[3], "in", std::bind_front(&GatewayLine::delay_to, this));
    for (const std::string& address : pinged_) // or their first answers would wait for ARP
        chain_[3].run("ping -c 1 -w 10 " + address);
    laptop().run("ping -c 1 -w 10 " + far_address());
}

Service GatewayLine::start_run(const std::string& binary, const Words& flags) const
{
    Words command = {binary, "run"};
    if (plan_.is_shaped)
        command.insert(command.end(), {"--shape", "out"});
    for (const std::string& address : pinged_)
        command.insert(command.end(), {"--ping", address});
    command.insert(command.end(), flags.begin(), flags.end());
    return {gateway(), command};
}

BitRate GatewayLine::rate_now(Way way) const
{
    return plan_.has(LinePlan::Harm::silence, time()) ? BitRate{8e3} : plan_.rate_at(way, time()); // tbf takes no 0
}

std::optional<Seconds> GatewayLine::delay_to(const pm_address& host) const
{
    using enum LinePlan::Harm;
    const Seconds at = time();
    if (plan_.has(outage, at) || (plan_.has(dead_ping, at) && same(host, first_pinged_)))
        return std::nullopt;
    if (plan_.has(lying_ping, at) && same(host, first_pinged_))
        return plan_.round_trip + unguessable() % 200 * 1ms;
    return plan_.round_trip + (plan_.has(longer_route, at) ? 30ms : 0ms);
}

void GatewayLine::set_rate(Way way, BitRate rate) const
{
    chain_[way == outward ? 2 : 3].run(
        fmt::format("tc qdisc replace dev {} root handle 1: tbf rate {:.0f}bit burst {:.0f} limit {:.0f}",
                    way == outward ? "out" : "in", rate.bits_per_second, plan_.is_radio ? 1600 : usual_bucket(rate),
                    plan_.buffer_bytes(way)));
}

void GatewayLine::follow_plan(const std::stop_token& stop, const Load& load) const
{
    std::array rates = {plan_.rate_at(outward, 0s), plan_.rate_at(inward, 0s)};
    std::vector<std::shared_ptr<void>> own;
    std::vector<std::shared_ptr<void>> others;
    const auto keep_if = [&](bool is_wanted, std::vector<std::shared_ptr<void>>& flows, const Host* inside) {
        if (!is_wanted)
            flows.clear();
        else if (flows.empty())
            for (const Way way : directions)
                for (unsigned i = 0; i < plan_.flows[way]; i++)
                    flows.push_back(load(*inside, way));
    };
    for (; !stop.stop_requested(); std::this_thread::sleep_for(100ms - std::fmod(time() / 1ms, 100) * 1ms)) {
        for (const Way way : directions)
            if (const BitRate rate = rate_now(way); std::exchange(rates[way], rate) != rate)
                set_rate(way, rate);
        keep_if(!plan_.has(LinePlan::Harm::idle, time()), own, &laptop());
        keep_if(plan_.has(LinePlan::Harm::others_queue, time()), others, neighbour_);
    }
}

std::array<LineRecord, 2> GatewayLine::play(const Watcher& watch, Load load)
{
    if (!load)
        load = [this](const Host& inside, Way way) {
            return std::make_shared<Flow>(
                way == outward ? inside : far_host(), way == outward ? far_host() : inside, far_address(),
                FlowOptions{.congestion_control = plan_.control, .is_fetched = way == inward});
        };
    std::array queues = {QueueProbe(chain_[2], "out"), QueueProbe(chain_[3], "in")};
    ShaperProbe shapers(gateway());
    std::array<LineRecord, 2> records;
    start_ = now();
    std::packaged_task<void(const std::stop_token&)> task(
        [&](const std::stop_token& stop) { follow_plan(stop, load); });
    std::future<void> done = task.get_future();
    std::jthread follower(std::move(task));
    for (Seconds watched{};
         time() < plan_.length && done.wait_for(plan_.reading_period) == std::future_status::timeout;) {
        const std::array<BitRate, 2> rates = shapers.read();
        for (const Way way : directions) {
            const QueueCounters queue = queues[way].read();
            records[way].add(
                {time(), double(queue.sent_bytes), double(queue.backlog_bytes), rate_now(way), rates[way]});
        }
        if (watch && time() >= watched + 1s)
            watch(watched += 1s, records);
    }
    follower.request_stop();
    done.get();
    return records;
}

} // namespace pricemark
