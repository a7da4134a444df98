#include "kube/program/keeper.h"

#include <condition_variable>
#include <filesystem>
#include <fstream>
#include <list>
#include <random>
#include <thread>

#include "common/daemon/daemon.h"
#include "common/daemon/log.h"
#include "common/http/metrics.h"
#include "common/text/error.h"
#include "common/text/json.h"
#include "kube/mirror.h"
#include "kube/program/https.h"
#include "kube/ring.h"

namespace pricemark::kube {
namespace {

/// A mirror, and the thread that keeps it going.
class Follower : NonCopyable {
public:
    Follower(Kind kind, const KeeperSettings& settings, const ObjectReader& reader, Inventory& inventory)
        : kind_(kind),
          mirror_(kind, https_api(settings.server, settings.credentials, stop_.get_token()), reader, inventory),
          thread_([this] { run(); })
    {}
    ~Follower() { stop(); }

    void stop() { stop_.request_stop(); }
    [[nodiscard]] Kind kind() const { return kind_; }
    [[nodiscard]] const Mirror& mirror() const { return mirror_; }

private:
    // Times are spread at random, or all nodes would come back to a restarted server at once.
    void run()
    {
        constexpr Seconds shortest_pause = 500ms;
        constexpr Seconds longest_pause = 8s;
        std::minstd_rand random(std::random_device{}());
        const auto about = [&](Seconds time) { return time * std::uniform_real_distribution(0.5, 1.0)(random); };
        log::Condition trouble;
        for (Seconds pause = shortest_pause; !stop_.stop_requested();) {
            const Seconds start = now();
            try {
                mirror_.follow(about(10min));
                trouble.set("");
            } catch (const std::exception& error) {
                if (!stop_.stop_requested())
                    trouble.set(fmt::format("cannot follow the {}, so their last names stay: {}",
                                            resource_names[std::size_t(kind_)], error.what()));
            }
            pause = now() - start > 2 * longest_pause ? shortest_pause : std::min(2 * pause, longest_pause);
            std::mutex mutex;
            std::unique_lock lock(mutex);
            std::condition_variable_any().wait_for(lock, stop_.get_token(), about(pause), [] { return false; });
        }
    }

    Kind kind_;
    std::stop_source stop_;
    Mirror mirror_;
    std::jthread thread_;
};

/// A reader gets the old text or the new, never a part.
void replace_file(const std::string& path, const std::string& text)
{
    const std::string draft = path + ".new";
    std::ofstream file(draft, std::ios::binary);
    file << text;
    file.close();
    if (!file || std::rename(draft.c_str(), path.c_str()) != 0)
        throw Error("cannot write {}: {}. Check --folder", printable(path), describe_errno());
}

class Keeper {
public:
    explicit Keeper(const KeeperSettings& settings) : settings_(settings), reader_(settings.of_nodes)
    {
        if (access(settings.folder.c_str(), W_OK) != 0)
            throw Error("cannot write in {}: {}. Check --folder", printable(settings.folder), describe_errno());
        for (const Kind kind : {Kind::node, Kind::service, Kind::pod})
            followers_.emplace_back(kind, settings, reader_, inventory_);
    }
    ~Keeper() { std::ranges::for_each(followers_, &Follower::stop); }

    Seconds tick()
    {
        is_due_ = inventory_.has_news() || is_due_;
        try {
            if (is_due_)
                write_files();
            is_due_ = false;
            trouble_.set("");
        } catch (const Error& error) {
            trouble_.set(error.what());
        }
        return 1s;
    }

    [[nodiscard]] std::string metrics() const
    {
        Metrics metrics;
        for (const Follower& each : followers_) {
            const Metrics::Labels labels = {{"resource", resource_names[std::size_t(each.kind())]}};
            metrics.gauge("pricemark_kube_current", "1 while changes of these come from the API.", labels,
                          each.mirror().is_current() ? 1 : 0);
            metrics.gauge("pricemark_kube_objects", "Those that have addresses.", labels,
                          double(inventory_.count(each.kind())));
            metrics.counter("pricemark_kube_lists_total", "How often all of them have been listed.", labels,
                            double(each.mirror().lists()));
        }
        return metrics.text();
    }

    [[nodiscard]] std::string status() const
    {
        Json status = {{"role", "kube"}};
        for (const Follower& each : followers_)
            status[resource_names[std::size_t(each.kind())]] = {{"is_current", each.mirror().is_current()},
                                                                {"count", inventory_.count(each.kind())},
                                                                {"lists", each.mirror().lists()}};
        return status.dump();
    }

private:
    void write_files()
    {
        replace_file(settings_.folder + "/names", inventory_.directory());
        // The receiver reloads at each change of this one.
        const auto peers = peers_of(settings_.node, inventory_.selected_nodes(), settings_.peers_each_side);
        if (peers != peers_)
            replace_file(settings_.folder + "/peers", join(peers, "\n") + "\n");
        peers_ = peers;
    }

    const KeeperSettings& settings_;
    ObjectReader reader_;
    Inventory inventory_;
    std::list<Follower> followers_;
    std::optional<std::vector<std::string>> peers_;
    bool is_due_ = false;
    log::Condition trouble_;
};

} // namespace

void keep_files(const KeeperSettings& settings)
{
    Interrupts interrupts;
    Keeper keeper(settings);
    const HttpServer server(
        settings.listen, {},
        with_health({[&] { return keeper.metrics(); }, [&] { return keeper.status(); }, {}, settings.token}));
    log::info("ready, following {}; metrics are at http://{}/metrics", settings.server, settings.listen.text());
    run_daemon(interrupts, {.tick = [&] { return keeper.tick(); },
                            .follow = [](auto&&...) { return false; },
                            .reload = [](const Meanwhile&) {}});
}

} // namespace pricemark::kube
