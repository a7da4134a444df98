#pragma once

#include <atomic>
#include <list>

#include "lab/net/chain.h"
#include "lab/net/delay_line.h"
#include "lab/net/service.h"
#include "lab/shape/line_plan.h"
#include "lab/shape/line_record.h"

namespace pricemark {

/// A LinePlan in namespaces. The gateway has NAT, and its line is its "out".
///
///     laptop ── gateway ── modem ══ provider ── a far host, and those that are pinged
///                            └─ a neighbour
class GatewayLine : NonCopyable {
public:
    /// Starts one flow in this direction between an inside host and the far one, which lasts as long as the result.
    using Load = std::function<std::shared_ptr<void>(const Host& inside, Way way)>;
    /// Gets the records so far, once a second.
    using Watcher = std::function<void(Seconds, const std::array<LineRecord, 2>&)>;

    explicit GatewayLine(LinePlan plan);

    /// Starts `pricemark run` on the gateway, with the plan's flags and these.
    [[nodiscard]] Service start_run(const std::string& binary, const Words& flags = {}) const;
    /// Plays the plan, with TCP unless another load is given.
    std::array<LineRecord, 2> play(const Watcher& watch = {}, Load load = {});

    [[nodiscard]] const Host& laptop() const { return chain_.sender(); }
    [[nodiscard]] const Host& gateway() const { return chain_[1]; }
    [[nodiscard]] const Host& far_host() const { return chain_.receiver(); }
    [[nodiscard]] std::string far_address() const { return chain_.receiver_address(); }

private:
    [[nodiscard]] Seconds time() const { return now() - start_.load(); }
    [[nodiscard]] BitRate rate_now(Way way) const;
    [[nodiscard]] std::optional<Seconds> delay_to(const pm_address& host) const;
    void set_rate(Way way, BitRate rate) const;
    void follow_plan(const std::stop_token& stop, const Load& load) const;

    LinePlan plan_;
    Chain chain_{3};
    std::vector<std::string> pinged_;
    pm_address first_pinged_{};
    const Host* neighbour_ = nullptr;
    std::atomic<Seconds> start_ = endless;
    std::optional<DelayLine> distance_;
};

} // namespace pricemark
