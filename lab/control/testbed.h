#pragma once

#include <list>
#include <map>

#include "common/config/options.h"
#include "lab/net/cgroup.h"
#include "lab/net/delay.h"
#include "lab/net/service.h"

namespace pricemark {

/// A running `pricemark sender`. A machine has one, so testbeds that run at the same time share it.
class LabSender {
public:
    explicit LabSender(std::string binary, const Words& flags = {});

    [[nodiscard]] const std::string& binary() const { return binary_; }
    [[nodiscard]] const std::string& cgroup() const { return cgroup_.path(); }
    [[nodiscard]] const Service& service() const { return service_; }

private:
    std::string binary_;
    OwnCgroup cgroup_;
    Host host_;
    Service service_;
};

enum class Shaper { tbf, htb };

/// A row of shaped links. Link k leaves router k + 1.
struct Network {
    std::vector<BitRate> links = {BitRate{50e6}};
    std::optional<BitRate> second_route = {}; ///< a link beside the first, for packets with `second_route_dscp`
    Shaper shaper = Shaper::tbf;
    std::string queue = {};                   ///< a qdisc, with its options, in place of the shaper's FIFO
    std::optional<BitRate> second_class = {}; ///< under htb: a class beside the first, for that DSCP too
    Seconds buffer = 100ms;
    bool is_radio = false; ///< its buffer keeps its size when its rate changes, and it saves up for no bursts
    unsigned mtu = 1500;   ///< more needs htb, and sources without a delay
    std::string scheme = "dmtm";
    bool has_signals = false; ///< --signals all, in place of the scheme and the law
    bool has_receivers = true;
    bool prices_delay = false;     ///< plain marks with the delay law, in place of either
    double bucket = 0;             ///< of each tbf, in bytes; 0 for a small one
    double loss = 0;               ///< the share of packets that are lost at random after the last link
    unsigned loss_seed = 0;        ///< runs with the same one lose the same packets, by their count
    std::size_t agents = SIZE_MAX; ///< only this many links, from the first, are priced

    /// The flags of all daemons, and those of the agents alone.
    [[nodiscard]] Arguments shared_settings() const;
    [[nodiscard]] Arguments agent_settings() const;
    /// Of a tbf with this rate, in bytes.
    [[nodiscard]] double bucket_at(BitRate rate) const;
    [[nodiscard]] double buffer_at(BitRate rate) const;
};

inline constexpr int second_route_dscp = 4;

/// Where traffic enters a Network. Those that agree in all of this are one host.
struct Source {
    Seconds round_trip = 10ms;
    unsigned link = 0;
    unsigned host = 0;

    auto operator<=>(const Source&) const = default;
};

/// A Network, built and with its daemons running.
class Testbed {
public:
    /// `network` must outlive this.
    Testbed(const Network& network, const LabSender& sender);

    const Host& host_of(const Source& source) { return *side_of(source).host; }
    const std::string& address_of(const Source& source) { return side_of(source).address; }
    /// Changes the rate of a link.
    void shape(unsigned link, BitRate rate) const;
    /// Gives a source's connections this control, unless their program chooses one.
    void set_own_control(const Source& source, const std::string& control);
    void freeze_agents(bool are_frozen) const;
    [[nodiscard]] const Chain& chain() const { return chain_; }

private:
    void shape(const Host& router, const char* interface, BitRate rate) const;
    const Chain::Side& side_of(const Source& source);
    void add_second_route() const;

    const Network* network_;
    Chain chain_;
    std::list<Service> agents_;
    std::list<Service> receivers_;
    std::list<ReturnDelay> delays_;
    std::map<Source, Chain::Side> sources_;
};

} // namespace pricemark
