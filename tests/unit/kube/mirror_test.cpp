// Against a scripted server. tests/kubernetes has a real one.
#include "kube/mirror.h"

#include <deque>

#include "tests/unit/kube/cluster.h"

namespace pricemark::test {
namespace {

class Mirroring : public testing::Test {
protected:
    struct Step {
        std::string query; ///< a part of what must be asked
        long status;       ///< 0 for a connection that breaks after the body
        std::string body;
    };

    static std::string page(const std::vector<kube::Object>& items, const std::string& next = "")
    {
        return kube::Object({{"metadata", {{"resourceVersion", "5"}, {"continue", next}}}, {"items", items}}).dump();
    }
    static std::string event(const char* type, const kube::Object& object)
    {
        return kube::Object({{"type", type}, {"object", object}}).dump() + "\n";
    }

    kube::Answer answer(const kube::Request& request)
    {
        if (script.empty())
            throw Error("the script has no answer for {}", request.path);
        const Step step = script.front();
        script.pop_front();
        EXPECT_THAT(request.path, HasSubstr(step.query));
        if (step.status > 200)
            return {step.status, step.body};
        for (std::size_t at = 0; at <= step.body.size(); at += 7)
            request.take(std::string_view(step.body).substr(at, 7));
        if (step.status == 0)
            throw Error("broken");
        return {200, ""};
    }

    std::string follow(std::deque<Step> steps, Seconds span = 0s)
    {
        script = std::move(steps);
        const std::string error = error_of([&] { mirror.follow(span); });
        EXPECT_TRUE(script.empty()) << error;
        return error;
    }

    std::deque<Step> script;
    ListedInventory inventory;
    kube::Mirror mirror{kube::Kind::pod, [this](const auto& request) { return answer(request); }, inventory.reader,
                        inventory};
    const kube::Object a = pod_object("a", "10.0.0.1");
    const kube::Object b = pod_object("b", "10.0.0.2");
};

TEST_F(Mirroring, ListsByPagesAndWatchesFromTheLastEventOrBookmark)
{
    EXPECT_EQ(follow({{"/api/v1/pods?limit=250", 200, page({a}, "x/y=")},
                      {"&continue=x%2Fy%3D", 200, page({b})},
                      {"allowWatchBookmarks=true&timeoutSeconds=0&resourceVersion=5", 200, event("DELETED", a)}}),
              "no error");
    EXPECT_EQ(inventory.name_of("10.0.0.1") + inventory.name_of("10.0.0.2"), "shop/b");
    EXPECT_TRUE(mirror.is_current());
    const std::string bookmark = event("BOOKMARK", {{"metadata", {{"resourceVersion", "9"}}}});
    EXPECT_EQ(follow({{"resourceVersion=7", 200, bookmark}}), "no error");
    EXPECT_EQ(follow({{"resourceVersion=9", 200, event("ADDED", a)}}), "no error");
    EXPECT_EQ(inventory.name_of("10.0.0.1") + inventory.name_of("10.0.0.2"), "shop/ashop/b");
    EXPECT_EQ(mirror.lists(), 1);
}

TEST_F(Mirroring, ListsAgainAfterAWatchThatBreaksOrEndsEarlySinceTheServerMayBeRestored)
{
    EXPECT_EQ(follow({{"limit", 200, page({a})}, {"watch", 0, event("DELETED", a).substr(0, 40)}}), "broken");
    EXPECT_FALSE(mirror.is_current());
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "shop/a");
    EXPECT_EQ(follow({{"limit", 200, page({b})}, {"watch", 200, ""}}, 60s), "no error");
    EXPECT_EQ(follow({{"limit", 200, page({})}, {"watch", 200, ""}}), "no error");
    EXPECT_EQ(mirror.lists(), 3);
}

TEST_F(Mirroring, ListsAgainAfterAGoneAndKeepsTheOldNamesUntilThatIsWhole)
{
    const kube::Object gone = {{"code", 410}, {"message", "too old"}};
    EXPECT_THAT(follow({{"limit", 200, page({a})}, {"watch", 200, event("ERROR", gone)}}), HasSubstr("too old"));
    EXPECT_THAT(follow({{"limit", 200, page({b}, "x")}, {"continue", 410, gone.dump()}}), HasSubstr("410: too old"));
    EXPECT_EQ(inventory.name_of("10.0.0.1") + inventory.name_of("10.0.0.2"), "shop/a");
    follow({{"limit", 200, page({b})}, {"watch", 410, gone.dump()}});
    EXPECT_EQ(inventory.name_of("10.0.0.1") + inventory.name_of("10.0.0.2"), "shop/b");
    follow({{"limit", 200, page({})}, {"watch", 200, ""}});
    EXPECT_EQ(inventory.count(kube::Kind::pod), 0);
}

TEST_F(Mirroring, SaysWhatIsWrongWithAnAnswerAndChangesNoName)
{
    inventory.put(a);
    EXPECT_THAT(follow({{"limit", 403, R"({"message": "no"})"}}), HasSubstr("403: no. Let the service account"));
    EXPECT_THAT(follow({{"limit", 502, "<html>\n"}}), HasSubstr("502: <html>\\x0a"));
    for (const char* body : {"", "<html>", "[]", "{}", R"({"items": 1, "metadata": []})"})
        EXPECT_THAT(follow({{"limit", 200, body}}), HasSubstr("its answer is not"));
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "shop/a");
}

} // namespace
} // namespace pricemark::test
