#pragma once

#include "common/daemon/cpu_share.h"
#include "common/system/lookups.h"
#include "receiver/inlets.h"
#include "receiver/lines/line.h"
#include "receiver/lines/own_queues.h"
#include "receiver/lines/ping_socket.h"
#include "receiver/peers/roster.h"

namespace pricemark {

/// This host's lines as they come and go. It hands each the round trips, the drawn packets and the pings that are its.
class Lines : NonCopyable {
public:
    static constexpr std::size_t most = 8;
    static constexpr double draws_a_second = 500; ///< in each direction of each

    /// The memory must outlive this.
    Lines(pm_receiver_memory& memory, OwnQueues own);

    /// Throws, and changes nothing, if it cannot ping.
    void ping(const std::vector<std::string>& hosts);
    void follow(const Interfaces& interfaces, const Inlets& inlets);
    void see(std::uint32_t place, const Leg& leg, const pm_address& host, Seconds time);
    void draw(const pm_passing& packet);
    /// Call at least once in Line::period.
    void tick(const Roster& roster, const EstimationSettings& settings, Past& past);

    [[nodiscard]] Json json() const;
    [[nodiscard]] std::vector<Trouble> troubles() const;
    void add_to(Metrics& metrics) const;

private:
    struct Entry {
        explicit Entry(const std::string& name) : line(name) {}

        Line line;
        int ifindex = 0;
        std::set<pm_family> families;                   ///< with a default route now
        std::array<std::vector<std::string>, 2> queues; ///< of this host's devices, by direction
    };

    void map_devices(const std::string& name, Entry& entry, const Interfaces& interfaces, const Inlets& inlets);
    void exchange_pings();
    void set_strides();

    pm_receiver_memory& memory_;
    OwnQueues own_;
    Netlink netlink_;
    CpuShare listings_{1s, 1.0 / 1000};
    std::set<std::pair<int, pm_family>> routes_;
    std::map<std::string, Entry> lines_;                        ///< by device
    std::map<std::uint32_t, Line*> by_arrival_;                 ///< place
    std::map<std::uint32_t, std::pair<Line*, Way>> by_drawing_; ///< likewise
    InsideHosts inside_;
    Lookups lookups_;
    Lookups::Found pinged_; ///< by name; with no address until it is found
    std::map<pm_family, PingSocket> sockets_;
    Seconds next_reading_{};
    log::Condition listing_;
    std::string unread_; ///< a device that has a default route, and is no line
};

} // namespace pricemark
