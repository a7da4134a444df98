#pragma once

#include <list>

#include "agent/kernel/draws.h"
#include "agent/priced_link.h"
#include "common/past/past.h"
#include "common/past/tally.h"

namespace pricemark {

/// Who uses a link and who fills its queues. Each list is absent where it cannot be known.
struct LinkUse {
    std::optional<BitRate> sent = {}; ///< over the last second or so
    std::optional<std::vector<Filler>> users = {};
    std::optional<std::vector<Filler>> fillers = {};
    std::map<std::uint32_t, std::vector<Filler>> of_classes = {};
};

/// Follows the links beside their pricing: who fills them, and their events and history.
class Onlooker : NonCopyable {
public:
    /// Both must outlive this.
    Onlooker(Marker& marker, Past& past) : draws_(marker), past_(&past) {}

    /// At each interval, these two before and after the queues are read. Every packet then comes before its reading.
    void collect(Seconds time) { draws_.collect(time); }
    void follow(const std::list<PricedLink>& links, const AgentSettings& settings, Seconds time);

    /// It is renewed a few times a second.
    [[nodiscard]] std::shared_ptr<const LinkUse> use_of(const std::string& name) const { return seen_.at(name).use; }
    /// This host's address, if since then the link has had a packet to it that NAT was about to bring into scope.
    [[nodiscard]] std::optional<pm_address> hiding_address(const std::string& name, Seconds since) const;

private:
    struct Seen {
        std::string key;
        LinkFillers fillers;
        FadingSum sent_bytes;
        FadingSum seconds;
        bool was_queued = false;
        bool has_news = false; ///< for its event's description
        Seconds followed_at{};
        Seconds renewed_at{-INFINITY};
        std::shared_ptr<const LinkUse> use;
        pm_address hiding_address{};
        Seconds hidden_at{-INFINITY};
    };

    void take_drawn(const PricedLink& link, Seen& seen, const Scope& scope, Seconds time);
    void follow_link(const PricedLink& link, Seen& seen, const AgentSettings& settings, Seconds time, Seconds span);
    void renew(const PricedLink& link, Seen& seen, const AgentSettings& settings);

    Draws draws_;
    Past* past_;
    InsideHosts inside_;
    std::unordered_map<std::string, Seen> seen_;
    std::vector<std::uint32_t> drawn_on_; ///< these two are members only so that an interval allocates less
    std::vector<Drawn> packets_;
    Seconds followed_at_ = now();
};

} // namespace pricemark
