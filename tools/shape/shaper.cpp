#include "tools/shape/shaper.h"

#include <filesystem>

#include "common/history/store.h"

namespace pricemark {
namespace {

constexpr std::array shaper_sides = {"up", "down"};

/// The highest of its last minute, since a stop may have come in a bad spell.
ShapedDevice::Rates last_rates(const std::string& history, const std::string& device)
{
    constexpr Seconds memory = 7 * 24h;
    ShapedDevice::Rates rates;
    try {
        if (!std::filesystem::exists(history))
            return rates;
        const Store store(history, Store::Access::read);
        for (const Way way : directions) {
            std::deque<Step> last;
            store.read({shaper_series(device, way)}, std::int64_t(wall_time(now() - memory)), [&](const Step& step) {
                if (step.subject == Subject::line && step.sums.bytes > 0 && step.sums.seconds > 0)
                    last.push_back(step);
                while (!last.empty() && last.back().start - last.front().start >= 60)
                    last.pop_front();
            });
            for (const Step& step : last)
                rates[way] = std::max(rates[way], {BitRate::of(step.sums.bytes, Seconds(step.sums.seconds))});
        }
    } catch (const std::runtime_error& error) {
        log::warn("the shaper starts with no rates, since the history cannot be read: {}", error.what());
    }
    return rates;
}

} // namespace

Shaper::Shaper(ShapeSettings settings, std::uint16_t probe_port, const std::string& history, bool waits)
    : settings_(std::move(settings)), probe_port_(probe_port)
{
    Netlink netlink;
    const Interfaces interfaces = list_interfaces(netlink);
    const Interface* interface = interface_named(interfaces, settings_.device);
    known_ = last_rates(history, interface != nullptr ? interface->name : settings_.device);
    if (!waits || interface != nullptr) {
        begin();
        devices_ = device_->devices();
    }
    tick();
    background_.emplace(
        Daemon{[this] { return tick(); }, [](const Interfaces&, bool, const Meanwhile&) { return false; }, {}});
}

void Shaper::begin()
{
    Netlink netlink;
    const Interface interface = find_interface(list_interfaces(netlink), settings_.device);
    device_.emplace(interface, settings_, probe_port_, known_);
    for (const Way way : directions)
        if (const Json side = device_->json(way); !side.is_null())
            log::info("shapes {} {} with {} {} on {}", printable(interface.name), shaper_sides.at(way),
                      side.at("was_there") == true ? "the" : "a new", text_at(side, "qdisc"), text_at(side, "dev"));
}

Seconds Shaper::tick()
{
    std::optional<Seconds> period;
    try {
        if (!device_)
            begin();
        period = device_->step(*line_, *past_);
        obstacle_.set(period ? ""
                             : "the shaper of " + printable(settings_.device) +
                                   " has been changed or removed, so it begins again");
    } catch (const Error& error) {
        obstacle_.set(printable(error.what()));
    }
    if (!period && device_) {
        known_ = device_->rates();
        device_.reset();
        line_->set(ShapedLine::AtWire());
    }
    if (now() - told_at_ >= 90ms || !period) {
        told_at_ = now();
        const std::scoped_lock lock(mutex_);
        json_ = {{"dev", printable(settings_.device)}};
        for (const Way way : directions)
            json_[shaper_sides.at(way)] = device_ ? device_->json(way) : Json();
        if (!device_)
            trouble_ = {"not_shaped", "nothing is shaped: " + obstacle_.text()};
        else if (device_->lacks_witness())
            trouble_ = {"no_witness", "the shaper has let go, since nothing measures the line under this load",
                        "Add --ping with two far hosts that answer ping"};
        else
            trouble_ = {};
    }
    return period.value_or(1s);
}

Json Shaper::json() const
{
    const std::scoped_lock lock(mutex_);
    return json_;
}

Trouble Shaper::trouble() const
{
    const std::scoped_lock lock(mutex_);
    return trouble_;
}

void Shaper::add_to(Metrics& metrics) const
{
    const Json all = json();
    for (const char* side : shaper_sides)
        if (const auto rate = number_at(all.at(side), "bits_per_second"))
            metrics.gauge("pricemark_shaper_bytes_per_second",
                          "The rate that the line's shaper lets through, while it has a limit.",
                          {{"dev", text_at(all, "dev")}, {"direction", side}}, *rate / 8);
}

} // namespace pricemark
