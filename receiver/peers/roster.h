#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <random>

#include "receiver/peers/peer.h"
#include "receiver/settings.h"

namespace pricemark {

/// All peers: whose turn it is to be probed, within the cap, and whose an answer is. It does no I/O, and may be used
/// from any thread.
class Roster : NonCopyable {
public:
    /// Of a probe and its answer together, as Ethernet frames over IPv6.
    static constexpr double exchange_bytes = 2 * (14 + 40 + 8 + Message::size);

    explicit Roster(unsigned seed = unsigned(unguessable())) : random_(seed) {}

    /// A peer that stays keeps its figures, unless its marks would now be read differently.
    void configure(const ReceiverSettings& settings, Seconds time);
    /// An address of a peer, and the one that this host would send to it from, if it has a route.
    using Route = std::pair<pm_address, std::optional<pm_address>>;
    /// With the best first.
    void resolve(const std::string& host, const std::vector<Route>& routes, Seconds time);

    /// Sends a probe that is due. If there is none it returns false, and none will be before wake_at(). No other thread
    /// can come between its look at the clock and the sending, since that wait would pass for a queue.
    bool send_next(const std::function<Seconds()>& clock, const std::function<void(const Departure&)>& send);
    [[nodiscard]] Seconds wake_at() const;
    void hear(const Message& answer, const Arrival& arrival);
    /// For each probe of another host's that takes this one for its peer.
    void note_probe(const Arrival& arrival, bool is_refused);
    /// The sources of the last few of those that were refused.
    [[nodiscard]] std::vector<std::string> refused(Seconds time) const;
    /// About how many packets peers have sent here, if each probes this host as often as it is probed.
    [[nodiscard]] double packets_heard() const;
    /// That of this host's devices, but for those.
    void set_load(const LoadState& load);
    [[nodiscard]] bool contains(const pm_address& address) const;

    /// Visits those that have an address. Probing goes on between the visits.
    void for_each(const std::function<void(const Peer&)>& visit) const;
    /// Visits the first with this name or address, and this DSCP if one is given. False if there is none.
    bool visit(const PeerName& wanted, const std::function<void(const Peer&)>& visit) const;
    [[nodiscard]] std::vector<std::string> unresolved() const;

private:
    using AddressKey = std::array<std::uint32_t, 4>;

    struct Member {
        PeerName name;
        std::vector<Route> routes = {};
        std::unique_ptr<Peer> peer = {}; ///< once it has an address
        /// While that is down, every other probe tries another pair of addresses. One that works takes its place.
        std::unique_ptr<Peer> trial = {};
        Seconds trial_since{};
        unsigned trials = 0;
        bool is_trials_turn = false;
    };

    /// Apart from its member, since all are read many times a second.
    struct Turn {
        Seconds sent_at{INFINITY};
        Seconds eager_until{};
        double share = 0; ///< of its usual interval, until the next

        [[nodiscard]] double rate(Seconds time) const
        {
            return time < eager_until ? Peer::eager_rate : Peer::calm_rate;
        }
    };

    /// The last few addresses, each with when it was last seen.
    using Sightings = std::vector<std::pair<pm_address, Seconds>>;

    Peer& whose_turn(Member& member, Seconds time);
    void list_due(Seconds time);
    void index(std::size_t place);

    mutable std::mutex mutex_;
    std::unique_ptr<ProbeRules> rules_;
    std::uint16_t port_ = 0;
    double most_rate_ = 1; ///< probes a second
    std::vector<Member> members_;
    std::vector<Turn> turns_;
    std::multimap<std::string, std::size_t> by_host_;
    std::multimap<AddressKey, std::size_t> by_address_;
    std::vector<std::pair<Seconds, std::size_t>> due_; ///< the earliest last
    Seconds wake_at_{};
    std::uint64_t answers_ = 0;
    Seconds spent_until_{}; ///< of the cap
    Sightings called_;      ///< by which others have probed this host. A floating one is not the source of any route
    Sightings refused_;
    std::minstd_rand random_;
};

} // namespace pricemark
