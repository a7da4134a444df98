#include "lab/control/testbed.h"

#include <csignal>
#include <random>

#include <fmt/core.h>

#include "common/text/strings.h"

namespace pricemark {
namespace {

Words command_of(const std::string& binary, std::string_view arguments, const Words& more)
{
    Words command = words_of(arguments);
    command.insert(command.begin(), binary);
    command.insert(command.end(), more.begin(), more.end());
    return command;
}

Words flags_of(const Arguments& settings)
{
    Words flags;
    for (const auto& [name, values] : settings)
        flags.insert(flags.end(), {"--" + name, values.at(0)});
    return flags;
}

Words with_cgroup(Words flags, const std::string& cgroup)
{
    flags.insert(flags.end(), {"--cgroup", cgroup});
    return flags;
}

/// Linux's usual limits would hold a flow below 50 Mbit/s on the longest paths.
void widen_buffers(const Host& host)
{
    host.sysctl("ipv4/tcp_wmem", "4096 16384 33554432");
    host.sysctl("ipv4/tcp_rmem", "4096 131072 33554432");
}

void set_mtu(unsigned mtu, const Host& near, const std::string& near_link, const Host& far, const std::string& far_link)
{
    near.run(fmt::format("ip link set {} mtu {}", near_link, mtu));
    far.run(fmt::format("ip link set {} mtu {}", far_link, mtu));
}

std::string rule_that_loses(const Network& network)
{
    const auto period = std::lround(2000 / network.loss);
    std::mt19937 random(network.loss_seed);
    std::geometric_distribution<long> passed(network.loss);
    std::vector<std::string> lost;
    for (long packet = passed(random); packet < period; packet += 1 + passed(random))
        lost.push_back(std::to_string(packet));
    return fmt::format("numgen inc mod {} {{ {} }} drop", period, join(lost, ","));
}

} // namespace

Arguments Network::shared_settings() const
{
    if (prices_delay)
        return {{"signals", {"none"}}};
    return has_signals ? Arguments() : Arguments{{"full-scale", {"100%"}}, {"scheme", {scheme}}};
}

Arguments Network::agent_settings() const
{
    Arguments settings = shared_settings();
    settings["to"] = {"any"};
    if (!has_signals && !prices_delay)
        settings["law"] = {"steering"};
    return settings;
}

double Network::bucket_at(BitRate rate) const
{
    if (bucket > 0)
        return bucket;
    return is_radio ? 1600 : usual_bucket(rate);
}

double Network::buffer_at(BitRate rate) const
{
    return std::max((is_radio ? links[0] : rate).bytes_in(buffer), is_radio ? 0 : usual_bucket(rate));
}

LabSender::LabSender(std::string binary, const Words& flags)
    : binary_(std::move(binary)), service_(host_, command_of(binary_, "sender", with_cgroup(flags, cgroup_.path())))
{}

Testbed::Testbed(const Network& network, const LabSender& sender)
    : network_(&network), chain_(unsigned(network.links.size()))
{
    if (network.second_route)
        add_second_route();
    for (unsigned k = 0; k < network.links.size(); k++) {
        const bool has_two = k == 0 && network.second_route;
        set_mtu(network.mtu, chain_[k + 1], "out", chain_[k + 2], "in");
        shape(k, network.links[k]);
        widen_buffers(chain_[k + 2]);
        if (k < network.agents)
            agents_.emplace_back(chain_[k + 1],
                                 command_of(sender.binary(), has_two ? "agent --dev out out2" : "agent --dev out",
                                            flags_of(network.agent_settings())));
        if (network.has_receivers)
            receivers_.emplace_back(
                chain_[k + 2], command_of(sender.binary(),
                                          has_two ? "receiver --feedback --dev in in2" : "receiver --feedback --dev in",
                                          with_cgroup(flags_of(network.shared_settings()), sender.cgroup())));
    }
    if (network.loss > 0)
        chain_.receiver().run("nft add table t ; add chain t c { type filter hook input priority 0 ; } ; "
                              "add rule t c ip length > 1000 " +
                              rule_that_loses(network));
}

void Testbed::set_own_control(const Source& source, const std::string& control)
{
    // A namespace's sysctl takes only the controls that the machine allows to all users.
    const Host& host = host_of(source);
    host.run(fmt::format("ip route change {} congctl {}",
                         split(host.run("ip route show exact 198.18.0.0/16"), '\n').at(0), control));
}

void Testbed::freeze_agents(bool are_frozen) const
{
    for (const Service& agent : agents_)
        agent.process().signal(are_frozen ? SIGSTOP : SIGCONT);
}

void Testbed::add_second_route() const
{
    join_hosts(chain_[1], "out2", chain_[2], "in2");
    chain_[1].run("ip addr add 198.19.1.1/30 dev out2");
    chain_[2].run("ip addr add 198.19.1.2/30 dev in2");
    chain_[1].run(fmt::format("ip route add {} tos {:#x} via 198.19.1.2", Chain::address(2), second_route_dscp << 2));
    shape(chain_[1], "out2", *network_->second_route);
}

void Testbed::shape(unsigned link, BitRate rate) const
{
    shape(chain_[link + 1], "out", rate);
}

void Testbed::shape(const Host& router, const char* interface, BitRate rate) const
{
    const auto tc = [&](const char* object, const std::string& rest) {
        router.run(fmt::format("tc {} replace dev {} {}", object, interface, rest));
    };
    std::string queue = network_->queue;
    if (network_->shaper == Shaper::tbf) {
        tc("qdisc", fmt::format("root handle 1: tbf rate {:.0f}bit burst {:.0f} limit {:.0f}", rate.bits_per_second,
                                network_->bucket_at(rate), network_->buffer_at(rate)));
    } else {
        tc("qdisc", "root handle 1: htb default 1");
        tc("class", fmt::format("parent 1: classid 1:1 htb rate {:.0f}bit quantum 1514", rate.bits_per_second));
        queue = queue.empty() ? fmt::format("bfifo limit {:.0f}", rate.bytes_in(network_->buffer)) : queue;
        if (network_->second_class) {
            tc("class", fmt::format("parent 1: classid 1:2 htb rate {:.0f}bit quantum 1514",
                                    network_->second_class->bits_per_second));
            tc("qdisc",
               fmt::format("parent 1:2 bfifo limit {:.0f}", network_->second_class->bytes_in(network_->buffer)));
            tc("filter", fmt::format("parent 1: prio 1 protocol ip u32 match ip dsfield {:#x} 0xfc flowid 1:2",
                                     second_route_dscp << 2));
        }
    }
    if (!queue.empty())
        tc("qdisc", "parent 1:1 " + queue);
}

const Chain::Side& Testbed::side_of(const Source& source)
{
    if (!sources_.contains(source)) {
        const Chain::Side side = chain_.add_side_host(source.link + 1);
        set_mtu(network_->mtu, *side.host, "out", chain_[source.link + 1], side.link);
        if (source.round_trip > 0s)
            delays_.emplace_back(chain_[source.link + 1], side, source.round_trip);
        if (network_->loss > 0) // or a loss would take several
            side.host->run("ip link set out gso_max_segs 1");
        widen_buffers(*side.host);
        sources_.emplace(source, side);
    }
    return sources_.at(source);
}

} // namespace pricemark
