#include "tools/get/get.h"

#include <cmath>

#include "common/http/http_client.h"
#include "common/past/present.h"
#include "common/system/socket.h"
#include "common/text/screen.h"

namespace pricemark {
namespace {

Json ask_receiver(const Daemons& daemons, const std::string& peer)
{
    const std::string page = "/path?to=" + peer; // a peer's name has nothing to escape
    try {
        if (daemons.asks_run())
            if (Json path = Json::parse(http_get(daemons.run, page, daemons.token), nullptr, false);
                path.contains("state"))
                return path;
    } catch (const Unauthorized&) {
        throw;
    } catch (const Error&) { // NOLINT(bugprone-empty-catch): then there may be a receiver of its own
    }
    try {
        return Json::parse(http_get(daemons.receiver, page, daemons.token));
    } catch (const Error& error) {
        throw Error(
            "{}. It needs `pricemark run` or a `pricemark receiver` with --peer, at the address of --run or --receiver",
            error.what());
    }
}

/// By its name, or else by what that stands for, since the receiver may know the peer by its address.
Json find_path(const GetSettings& settings)
{
    const PeerName& host = settings.host;
    Json path = ask_receiver(settings.daemons, host.text);
    if (path.contains("peer") || host.is_address())
        return path;
    std::vector<pm_address> addresses;
    try {
        addresses = addresses_of(host.host);
    } catch (const Error&) {
        return path;
    }
    for (const pm_address& address : addresses)
        if (Json found = ask_receiver(settings.daemons, to_string(address) + host.text.substr(host.host.size()));
            found.contains("peer"))
            return found;
    return path;
}

PathVerdict judge_path(const Json& path, const GetSettings& settings)
{
    const Json wait = path.value("wait", Json::object());
    const auto loss = number_at(path.value("measured", Json::object()), "loss_ratio");
    const double max_delay = settings.max_delay.value_or(Seconds(INFINITY)).count();
    if (number_at(wait, "seconds") > max_delay || (settings.max_loss && loss > settings.max_loss))
        return PathVerdict::bad;
    const bool is_within = number_at(wait, "most_seconds").value_or(INFINITY) <= max_delay;
    return is_known(path) && is_within && (!settings.max_loss || loss) ? PathVerdict::good : PathVerdict::unknown;
}

} // namespace

std::string path_in_words(const Json& path, const std::string& host)
{
    const Json wait = path.value("wait", Json::object());
    if (!is_known(path))
        return fmt::format("{}: unknown: {}", host, wait.empty() ? text_at(path, "reason") : text_at(wait, "text"));
    const Json measured = path.value("measured", Json::object());
    std::string words = fmt::format("{}: queue {}", host, wait_words(path));
    if (const auto loss = number_at(measured, "loss_ratio"))
        words += ", loss " + percent_text(*loss);
    if (number_at(wait, "link_id")) // a link with no agent is in the finding
        words += ", at " + where_words(path);
    words += fmt::format(", {:.1f} s old", number_at(path, "age_seconds").value_or(0));
    return text_at(measured, "finding").empty() ? words : words + "; " + text_at(measured, "finding");
}

void GetSettings::declare(Options& options)
{
    options.positional("HOST", "A peer of the local receiver, by its name or address; or HOST@DSCP",
                       [this](const std::string& text) { host = PeerName::parse(text); });
    options.value("max-delay", "TIME", "Exit with 4 if the queue is longer. An unknown path always exits with 3",
                  [this](const std::string& text) { max_delay = parse_duration(text, 0s, 1h); });
    options.value("max-loss", "SHARE", "Likewise if more than this is lost, such as 1%",
                  [this](const std::string& text) { max_loss = parse_number(text, 0, 1); });
    options.flag("json", "Print the path as `status --json` does", json);
    daemons.declare_addresses(options, {"run", "receiver"});
}

PathVerdict get_path(const GetSettings& settings)
{
    try {
        const Json path = find_path(settings);
        std::ignore = path.at("state");
        print_now((settings.json ? path.dump() : path_in_words(path, settings.host.text)) + "\n");
        return judge_path(path, settings);
    } catch (const Json::exception&) {
        throw Error("what answers at {} is not pricemark. Give the receiver's address with --receiver",
                    settings.daemons.receiver.text());
    }
}

} // namespace pricemark
