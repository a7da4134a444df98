#pragma once

#include "common/daemon/background.h"
#include "common/http/metrics.h"
#include "common/text/trouble.h"
#include "tools/shape/shaped_device.h"

namespace pricemark {

/// `run --shape`: shapes an interface on a thread of its own, and again whenever that is back or has been changed.
class Shaper : NonCopyable {
public:
    /// It starts from the rates in this history file, if there is one. Throws if the interface cannot be shaped; or
    /// if it is missing, unless it `waits`.
    Shaper(ShapeSettings settings, std::uint16_t probe_port, const std::string& history, bool waits);

    /// Throws what has ended its thread.
    void check() { background_->follow({}, false); }

    [[nodiscard]] const std::shared_ptr<ShapedLine>& line() const { return line_; }
    [[nodiscard]] const std::shared_ptr<Past>& past() const { return past_; }
    /// That had its queues at the start.
    [[nodiscard]] const std::vector<std::string>& devices() const { return devices_; }
    /// These three may be called from any thread.
    [[nodiscard]] Json json() const;
    [[nodiscard]] Trouble trouble() const;
    void add_to(Metrics& metrics) const;

private:
    Seconds tick();
    void begin();

    ShapeSettings settings_;
    std::uint16_t probe_port_;
    std::shared_ptr<ShapedLine> line_ = std::make_shared<ShapedLine>();
    std::shared_ptr<Past> past_ = std::make_shared<Past>();
    ShapedDevice::Rates known_;
    std::vector<std::string> devices_;
    std::optional<ShapedDevice> device_;
    log::Condition obstacle_;
    mutable std::mutex mutex_; ///< for the next two
    Json json_;
    Trouble trouble_;
    Seconds told_at_{};
    std::optional<Background> background_;
};

} // namespace pricemark
