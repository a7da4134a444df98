#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/config/options.h"
#include "common/protocol/mapping.h"
#include "common/protocol/names.h"
#include "common/protocol/probe_table.h"
#include "common/protocol/questions.h"
#include "common/protocol/scheme.h"

namespace pricemark {

/// The settings that every host of a domain must share: the config's [shared] section.
struct SharedSettings {
    Scheme scheme = schemes[0];
    pm_probe_mode probe = PM_PROBE_AUTO;
    ProbeTable table = ProbeTable::built_in("golden");
    Mapping mapping = Mapping::linear();
    FullScale full_scale;
    double phi = 2;
    unsigned omega = 0;
    unsigned hops = 30;
    unsigned bits = 8;
    bool inner_probe = false;
    std::uint16_t vxlan_port = 4789;
    std::uint16_t geneve_port = 6081;
    SignalSet signals;
    std::vector<pm_asking> questions;  ///< by probe id; finish() makes them, if there are signals,
    std::uint32_t cached_checksum = 0; ///< from this
    std::optional<Rows> histogram; ///< for the cube-root mapping, which finish() builds once the full scale is known
    Names names;                   ///< which change no mark, and so may differ

    void declare(Options& options);
    /// Unless signals have been chosen, it turns all on where the other settings allow that.
    void finish();
    /// The same, but marks are plain unless signals have been chosen.
    void finish_as_in_papers();

    [[nodiscard]] pm_wire wire() const;
    [[nodiscard]] std::uint32_t level(double price) const { return level_of(price, wire(), phi); }
    /// What a packet with this probe id asks.
    [[nodiscard]] pm_asking question_for(std::uint16_t id) const
    {
        return signals.any() ? questions[id] : pm_asking{table.thresholds[id], PM_DELAY, PM_ANY_LINK};
    }
    /// The delay in seconds, or the ratio, that a price stands for. A sum of prices may exceed 1.
    [[nodiscard]] double quantity(double price) const;
    /// Equal on two hosts exactly when they give marks the same meaning.
    [[nodiscard]] std::uint32_t checksum() const;
    /// That in hexadecimal.
    [[nodiscard]] std::string fingerprint() const;
};

} // namespace pricemark
