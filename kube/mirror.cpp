#include "kube/mirror.h"

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark::kube {
namespace {

/// Versions and tokens are opaque.
std::string for_query(std::string_view text)
{
    std::string escaped;
    for (const char each : text)
        escaped +=
            std::isalnum(std::uint8_t(each)) != 0 ? std::string(1, each) : fmt::format("%{:02X}", std::uint8_t(each));
    return escaped;
}

void append_within_limit(std::string& text, std::string_view more)
{
    constexpr std::size_t most = 32U << 20;
    if (text.size() + more.size() > most)
        throw Error("a page or an event is over {} MB", most >> 20);
    text += more;
}

void check(const Answer& answer)
{
    if (answer.status == 200)
        return;
    const std::string message = text_in(Object::parse(answer.refusal, nullptr, false), {"message"});
    throw Error("the server answered {}: {}{}", answer.status,
                printable((message.empty() ? answer.refusal : message).substr(0, 300)),
                answer.status == 401   ? ". Check the token"
                : answer.status == 403 ? ". Let the service account list and watch them"
                                       : "");
}

} // namespace

Mirror::Mirror(Kind kind, Api api, const ObjectReader& reader, Inventory& inventory)
    : kind_(kind), api_(std::move(api)), reader_(&reader), inventory_(&inventory),
      path_(std::string("/api/v1/") + resource_names[std::size_t(kind)])
{}

void Mirror::follow(Seconds span)
{
    try {
        if (version_.empty())
            list();
        const Seconds start = now();
        watch(span);
        if (now() - start < span / 2)
            version_.clear();
    } catch (const Error&) {
        version_.clear();
        is_current_ = false;
        throw;
    }
}

void Mirror::list()
{
    Entries entries;
    Object page;
    do {
        const std::string token = text_in(page, {"metadata", "continue"});
        std::string text;
        check(
            api_({fmt::format("{}?limit={}{}", path_, page_size, token.empty() ? "" : "&continue=" + for_query(token)),
                  60s, [&](std::string_view more) { append_within_limit(text, more); }}));
        page = reader_->parse(text);
        if (text_in(page, {"metadata", "resourceVersion"}).empty())
            throw Error("its answer is not a list: {}", in_quotes(text));
        for (const Object& item : field_at(page, {"items"}))
            if (std::optional<Entry> entry = reader_->entry_of(kind_, item))
                entries[text_in(item, {"metadata", "uid"})] = std::move(*entry);
        if (entries.size() > Inventory::most_of_a_kind)
            throw Error("there are over {}, which is the most that are kept", Inventory::most_of_a_kind);
    } while (!text_in(page, {"metadata", "continue"}).empty());
    inventory_->replace(kind_, std::move(entries));
    version_ = text_in(page, {"metadata", "resourceVersion"});
    lists_++;
}

void Mirror::watch(Seconds span)
{
    std::string waiting;
    const auto take = [&](std::string_view more) {
        is_current_ = true;
        for (std::size_t end = 0; (end = more.find('\n')) != std::string_view::npos; more.remove_prefix(end + 1)) {
            append_within_limit(waiting, more.substr(0, end));
            take_event(reader_->parse(std::exchange(waiting, {})));
        }
        append_within_limit(waiting, more);
    };
    check(api_({fmt::format("{}?watch=1&allowWatchBookmarks=true&timeoutSeconds={:.0f}&resourceVersion={}", path_,
                            span.count(), for_query(version_)),
                span + 15s, take}));
}

void Mirror::take_event(const Object& event)
{
    const std::string type = text_in(event, {"type"});
    const Object& object = field_at(event, {"object"});
    if (type == "ERROR")
        throw Error("the watch has expired: {}", printable(text_in(object, {"message"}).substr(0, 300)));
    if (type != "BOOKMARK")
        inventory_->update(kind_, text_in(object, {"metadata", "uid"}),
                           type == "DELETED" ? std::nullopt : reader_->entry_of(kind_, object));
    version_ = text_in(object, {"metadata", "resourceVersion"});
}

} // namespace pricemark::kube
