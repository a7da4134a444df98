#pragma once

#include <map>
#include <optional>

#include "agent/class_rules.h"
#include "agent/laws/law.h"
#include "common/daemon/daemon_settings.h"
#include "common/protocol/scope.h"
#include "common/protocol/shared_settings.h"

namespace pricemark {

/// A setting that is given for all links, as "VALUE", or for one, as "IF=VALUE", where IF may be a pattern.
template <typename Value>
struct PerLink {
    std::map<std::string, Value> values; ///< the empty name stands for all

    template <typename Parse>
    void add(const std::string& text, Parse parse)
    {
        const std::size_t equals = text.rfind('=');
        const bool named = equals != std::string::npos;
        values[named ? text.substr(0, equals) : ""] = parse(named ? text.substr(equals + 1) : text);
    }

    [[nodiscard]] std::optional<Value> of(const std::string& link) const
    {
        if (values.contains(link))
            return values.at(link);
        const std::pair<const std::string, Value>* longest = nullptr;
        for (const auto& each : values)
            if ((each.first.empty() || fits(each.first, link)) &&
                (longest == nullptr || each.first.size() > longest->first.size()))
                longest = &each;
        return longest != nullptr ? std::optional(longest->second) : std::nullopt;
    }
};

struct AgentSettings {
    enum class Fillers { automatic, on, off };

    SharedSettings shared;
    DaemonSettings daemon{Endpoint::parse(default_agent_address)};
    std::vector<std::string> devices;
    std::vector<std::string> edges;
    std::vector<std::string> ingress;
    Scope scope;
    bool origin = false;
    Seconds interval = 5ms;
    std::optional<Seconds> idle_interval; ///< in its place while no link has work; no option sets it
    bool expects_queues = true;           ///< or else a link with none is not worth a warning; likewise
    LawKind law = laws[0];
    LawSettings law_settings;
    PerLink<double> price;
    PerLink<BitRate> rate;
    PerLink<std::uint32_t> chosen_class;
    std::vector<ClassRule> class_rules;
    PerLink<std::uint16_t> link_id;
    std::string node; ///< empty outside a cluster
    bool times_packets = true;
    unsigned max_classes = 20;
    Fillers fillers = Fillers::automatic;

    void declare(Options& options);
    void finish();

    /// Under XDP it takes a second program, at TC, which costs more than the marker does.
    [[nodiscard]] bool finds_fillers() const
    {
        return fillers == Fillers::automatic ? daemon.hook == Hook::tc : fillers == Fillers::on;
    }
    /// Those that it works out: the domain's, or none if it only watches and no one has asked for them.
    [[nodiscard]] SignalSet signals() const;
    /// For the log.
    [[nodiscard]] std::string doing() const
    {
        return scope.prefixes.empty() ? "watching" : "marking with " + std::string(shared.scheme.name);
    }
    /// Those of --dev and of --edge.
    [[nodiscard]] LinkChoice outgoing() const;
    /// For a name that outgoing() has given.
    [[nodiscard]] bool is_edge(const std::string& name, const Interfaces& interfaces) const;
    /// Whether the law gives a time or a ratio, as the full scale does. Else a ratio is taken as a share of it.
    [[nodiscard]] bool is_in_unit_of_scale() const;
    /// The links that --classify names, and the empty name.
    [[nodiscard]] std::set<std::string> links_with_own_rules() const;
};

} // namespace pricemark
