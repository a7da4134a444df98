#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <random>

#include "receiver/peers/peer.h"
#include "receiver/settings.h"

namespace pricemark {

/// What a peer's name stands for.
struct Resolved {
    std::vector<pm_address> addresses; ///< to answer; the first is probed
    pm_address own{};                  ///< that this host sends to it from
};

/// All peers: whose turn it is to be probed, within the cap, and whose an answer is. It does no I/O, and may be used
/// from any thread.
class Roster : NonCopyable {
public:
    /// Of a probe and its answer together, as Ethernet frames over IPv6.
    static constexpr double exchange_bytes = 2 * (14 + 40 + 8 + Message::size);

    explicit Roster(unsigned seed = unsigned(unguessable())) : random_(seed) {}

    /// A peer that stays keeps its figures, unless its marks would now be read differently.
    void configure(const ReceiverSettings& settings, Seconds time);
    /// The names to look up, each with the address that is being probed.
    [[nodiscard]] std::map<std::string, std::optional<pm_address>> hosts() const;
    void resolve(const std::string& host, const Resolved& resolved, Seconds time);

    /// Sends a probe that is due. If there is none it returns false, and none will be before wake_at(). No other thread
    /// can come between its look at the clock and the sending, since that wait would pass for a queue.
    bool send_next(const std::function<Seconds()>& clock, const std::function<void(const Departure&)>& send);
    [[nodiscard]] Seconds wake_at() const;
    void hear(const Message& answer, const Arrival& arrival);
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
        std::vector<pm_address> addresses = {};
        std::unique_ptr<Peer> peer = {}; ///< once it has an address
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
    std::minstd_rand random_;
};

} // namespace pricemark
