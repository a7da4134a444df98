#pragma once

#include "agent/kernel/marker.h"
#include "lab/net/chain.h"
#include "receiver/answer/path_report.h"
#include "receiver/observer.h"
#include "tests/support/models/frames.h"

namespace pricemark::test {

struct Arrival {
    unsigned ifindex = 0;  ///< for TC: the link
    unsigned segments = 1; ///< for TC: above 1 for a GSO packet
    unsigned repeats = 1;
};

/// Runs a loaded program on a frame in the kernel, and checks that it lets the frame pass.
Bytes run_program(int program, Hook hook, const Bytes& frame, const Arrival& arrival = {});

/// For what only some builds have, and so the product has no handle on.
int program_named(const HookProgram& loaded, const char* name);
int map_named(const HookProgram& loaded, const char* name);

/// The real marker, on the router of a Chain, whose "out" is the priced link. Nothing is attached.
class LoadedMarker {
public:
    /// Loads another build than the product would.
    using Load = std::function<MarkerProgram()>;

    explicit LoadedMarker(Hook hook, std::string_view flags = "--to any", const Load& load = {});

    void configure(std::string_view flags);
    void set_price(double price) { set_level(settings_.shared.level(price)); }
    void set_level(std::uint32_t level);

    Bytes run(const Bytes& frame, unsigned segments = 1);
    /// Takes a packet with the TTL that it has on the priced link, and returns its codepoint afterwards.
    /// Checks that nothing else but the checksum has changed.
    Ecn pass(Packet packet, unsigned segments = 1);

    [[nodiscard]] std::uint64_t count(pm_outcome outcome) const { return marker_.counters().outcomes[outcome]; }
    [[nodiscard]] Marker& marker() { return marker_; }
    [[nodiscard]] const Host& router() const { return chain_[1]; }
    [[nodiscard]] unsigned ifindex(const std::string& name = "out") const;

private:
    Hook hook_;
    Chain chain_{2};
    unsigned out_;
    AgentSettings settings_;
    Marker marker_;
};

/// The real receiving program. Nothing is attached.
class LoadedReceiver {
public:
    using Load = std::function<ReceiverProgram(const ReceiverSettings&)>;

    explicit LoadedReceiver(Hook hook, std::string_view flags = "", const Load& load = {});

    void configure(std::string_view flags);
    Bytes run(const Bytes& frame, unsigned segments = 1);
    [[nodiscard]] std::vector<PathReport> paths();
    /// Of the only path.
    [[nodiscard]] Estimate estimate();
    /// The price that the marks so far would prove, if they were trusted.
    [[nodiscard]] double highest_mark() const;
    [[nodiscard]] Observer& observer() { return observer_; }
    [[nodiscard]] const ReceiverSettings& settings() const { return settings_; }

private:
    Hook hook_;
    ReceiverSettings settings_;
    Observer observer_;
};

} // namespace pricemark::test
