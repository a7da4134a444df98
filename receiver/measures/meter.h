#pragma once

#include <unordered_map>

#include "receiver/estimation_settings.h"
#include "receiver/measures/connection.h"

namespace pricemark {

/// For an unordered map with paths as its keys.
struct PathKeyTraits {
    std::size_t operator()(const pm_path_key& key) const { return pm_hash_of_key(&key); }
    bool operator()(const pm_path_key& a, const pm_path_key& b) const { return pm_same_key(&a, &b); }
};

template <typename Value>
using ByPath = std::unordered_map<pm_path_key, Value, PathKeyTraits, PathKeyTraits>;

/// Turns the notes of bpf/receiver/measures/connection.h into the measures of paths. It does no I/O.
///
/// It keeps a connection for each place in the table that the notes come from, and so many paths and far hosts.
class Meter : NonCopyable {
public:
    /// Puts the hosts behind this host's NAT in place of its own address.
    using Reveal = std::function<pm_flow_key(const pm_flow_key&)>;

    explicit Meter(std::size_t most_paths, Reveal reveal = {});

    /// For how paths are grouped. It forgets those that it has.
    void start_afresh(const pm_estimation& estimation);
    void take(const pm_note& note);
    /// Forgets the paths that were last heard before then.
    void expire(Seconds before);

    [[nodiscard]] const ByPath<Measures>& paths() const { return paths_; }
    /// Null if there is none.
    [[nodiscard]] const Measures* find(const pm_path_key& key) const;
    /// Likewise, at this place of the table.
    [[nodiscard]] const TcpConnection* connection_at(std::size_t index) const;

    DeviceLoad load;
    /// If it is set, it gets each note of a host that is beyond a router, with the leg to that.
    std::function<void(const pm_note&, const Leg&)> on_far_note;

private:
    struct Place {
        TcpConnection connection;
        std::optional<pm_flow_key> inside = {}; ///< its key, once it has data; as the hosts behind a NAT have it
        std::array<std::array<std::uint32_t, PM_CODEPOINTS>, 2> codepoints{}; ///< that its paths have had
        bool is_twin = false; ///< of one that is seen on the other side of the NAT
    };

    std::shared_ptr<FarHost> host_at(const pm_address& address, std::uint8_t ttl);
    bool is_twin(const Place& place, std::uint32_t index);
    Measures* path_for(const pm_path_key& hosts, Seconds time);
    void add_to_path(const pm_path_key& hosts, const Place& place, unsigned side, const Measures::Entry& entry,
                     Seconds time);

    std::size_t most_paths_;
    Reveal reveal_;
    pm_estimation estimation_{};
    Neighbours neighbours_;
    TcpConnection::Scene scene_;
    std::vector<std::unique_ptr<Place>> places_;
    std::vector<std::uint32_t>
        by_inside_key_; ///< a cache of places, for a connection that is seen on both sides of a NAT
    ByPath<std::shared_ptr<FarHost>> hosts_; ///< each as a path from it, with the TTL in the other address
    ByPath<Measures> paths_;
    Seconds cleared_at_ = -endless;
};

} // namespace pricemark
