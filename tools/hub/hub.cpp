#include "tools/hub/hub.h"

#include "common/daemon/daemon.h"
#include "common/daemon/daemon_settings.h"
#include "common/history/archive.h"
#include "common/http/metrics.h"
#include "common/http/token.h"
#include "common/view/brief.h"

namespace pricemark {
namespace {

/// The pages, which are all built on the server's thread. However many ask, the daemons are asked at the same pace.
class HubPages {
public:
    HubPages(const Members& members, std::string token) : members_(&members), token_(std::move(token)) {}

    std::string view(const HttpServer::Query& query)
    {
        const std::string search = query.contains("search") ? query.at("search") : "";
        return remembered("view " + search, 1s, [&] { return joined().json(search); });
    }

    std::string events(const HttpServer::Query& query)
    {
        const TimeSpan span = TimeSpan::in(query, 1h);
        const auto most = query.contains("most") ? parse_integer(query.at("most"), 1, 10'000) : 1000;
        return remembered(key_of("events", query), kept_for, [&] {
            return events_of_all(joined(), token_, patience, span.length, Seconds(wall_time(now()) - span.end),
                                 std::size_t(most));
        });
    }

    std::string history(const HttpServer::Query& query)
    {
        if (!query.contains("at") || !query.contains("of"))
            throw UsageError("a hub's /history needs at=DAEMON and of=SERIES");
        const TimeSpan span = TimeSpan::in(query, 1h);
        return remembered(key_of("history", query), kept_for, [&] {
            const DaemonReports reports = joined().reports();
            Json past = brief_history(nullptr);
            past["problem"] = "that daemon is not one of this hub's";
            const auto path_for = [&](const DaemonReport& report) {
                return report.at != query.at("at")
                           ? ""
                           : fmt::format("/history?of={}&since={:f}s&until={:f}", url_encoded(query.at("of")),
                                         span.length.count(), span.end + report.clock_ahead);
            };
            ask_each(reports, token_, patience, path_for,
                     [&](std::size_t daemon, const Json& page, const std::string& problem) {
                         past = brief_history(page);
                         past["start"] = number_at(past, "start").value_or(0) - reports[daemon]->clock_ahead;
                         past["problem"] = page.is_null() ? problem : "";
                     });
            return past;
        });
    }

    [[nodiscard]] std::string metrics() const
    {
        Metrics metrics;
        for (const auto& report : members_->reports())
            metrics.gauge("pricemark_hub_daemon_up", "1 while the daemon answers the hub.", {{"daemon", report->at}},
                          report->status.is_null() ? 0 : 1);
        return metrics.text();
    }

private:
    static constexpr Seconds patience = 1500ms; ///< for which other pages wait too
    static constexpr Seconds kept_for = 5s;
    static constexpr std::size_t most_remembered = 32;

    static std::string key_of(const char* page, const HttpServer::Query& query)
    {
        std::string key = page;
        for (const auto& [name, value] : query)
            key += fmt::format("&{}={}", name, url_encoded(value));
        return key;
    }

    const NetworkView& joined()
    {
        if (!view_ || now() - joined_at_ > 900ms || is_starting_) {
            view_.emplace(members_->reports());
            joined_at_ = now();
            is_starting_ = std::ranges::any_of(
                view_->reports(), [](const auto& report) { return report->state == DaemonReport::State::starting; });
        }
        return *view_;
    }

    std::string remembered(const std::string& key, Seconds life, const std::function<Json()>& build)
    {
        std::erase_if(pages_, [](const auto& each) { return each.second.first < now(); });
        if (const auto found = pages_.find(key); found != pages_.end())
            return found->second.second;
        std::string page = build().dump();
        if (pages_.size() < most_remembered && page.size() < (2U << 20))
            pages_[key] = {now() + (is_starting_ ? 200ms : life), page};
        return page;
    }

    const Members* members_;
    std::string token_;
    std::optional<NetworkView> view_;
    Seconds joined_at_{};
    bool is_starting_ = false;
    std::map<std::string, std::pair<Seconds, std::string>> pages_; ///< each with the end of its life
};

} // namespace

HubSettings::HubSettings() : listen(Endpoint::parse(default_hub_address)) {}

void HubSettings::declare(Options& options)
{
    list.declare(options, true);
    options.value("listen", "ADDR:PORT",
                  fmt::format("Where the page is served (default {}); :PORT is every address", default_hub_address),
                  [this](const std::string& text) { listen = Endpoint::parse(text); });
    declare_allowed_hosts(options, allowed_hosts);
    declare_token(options, "The daemons' bearer token, which the hub's own page then needs too", token);
}

void run_hub(const HubSettings& settings)
{
    Interrupts interrupts;
    raise_descriptor_limit();
    Members members(settings.list, settings.token, 5s);
    members.poll(0s);
    HubPages pages(members, settings.token);
    const auto view = std::bind_front(&HubPages::view, &pages);
    const HttpServer server(settings.listen, settings.allowed_hosts,
                            {[&] { return pages.metrics(); },
                             {},
                             {{"/view", view},
                              {"/status", view},
                              {"/events", std::bind_front(&HubPages::events, &pages)},
                              {"/history", std::bind_front(&HubPages::history, &pages)},
                              {"/healthz", [](const HttpServer::Query&) { return "true"; }}},
                             settings.token});
    log::info("ready; the page is at http://{}/", settings.listen.text());
    while (interrupts.wait_until({}) != Interrupts::Event::stop)
        members.poll(100ms);
}

} // namespace pricemark
