#pragma once

#include "tools/trace/hops.h"
#include "tools/trace/listener.h"
#include "tools/trace/trace.h"

namespace pricemark {

/// Follows one flow. It searches at all hops side by side, since each router limits its own errors, usually to one a
/// second.
class Tracer {
public:
    /// The first three must outlive this.
    Tracer(const TraceSettings& settings, Prober& prober, const Listener& listener, std::size_t flow)
        : settings_(settings), prober_(prober), listener_(listener), flow_(flow)
    {}

    /// Sends what is due and reads what has come. Returns false when every hop is done.
    bool step(Interrupts& interrupts);

    [[nodiscard]] const std::vector<Hop>& hops() const { return hops_; }
    [[nodiscard]] bool reached() const { return ended_ && !hops_.back().unreachable; }

private:
    struct Asking {
        std::optional<Prober::Sent> probe;
        Seconds first{};
        Seconds next{};
        unsigned checks = 0;
        std::vector<pm_asking> round = {}; ///< under --signals: what is left to ask of it
        unsigned rounds = 0;
    };

    bool extend();
    [[nodiscard]] bool has_price(std::size_t i) const;
    [[nodiscard]] bool is_done(std::size_t i) const;
    [[nodiscard]] unsigned next_threshold(std::size_t i) const;
    void ask(std::size_t i);
    void accept(const Reply& reply);

    const TraceSettings& settings_;
    Prober& prober_;
    const Listener& listener_;
    std::size_t flow_;
    std::vector<Hop> hops_;
    std::vector<Asking> asking_;
    bool ended_ = false;
};

} // namespace pricemark
