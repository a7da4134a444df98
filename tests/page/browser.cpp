#include "tests/page/browser.h"

#include <fstream>

namespace pricemark::test {

Browser::Browser(const Host& host) : host_(&host), driver_(host.start({"chromedriver", "--port=9515"}))
{
    if (!eventually([&] { return driver_->output().find("started successfully") != std::string::npos; }))
        throw Error("chromedriver did not start: {}", driver_->errors());
    Words flags = words_of("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
                           "--disable-component-update --disable-sync --hide-scrollbars --window-size=1280,1020");
    flags.push_back("--user-data-dir=" + profile_.path("profile"));
    if (geteuid() == 0)
        flags.emplace_back("--no-sandbox");
    Json wish;
    wish["capabilities"]["alwaysMatch"]["goog:chromeOptions"] = {
        {"binary", find_program("chromium").value_or("chromium")}, {"args", flags}};
    session_ += "/" + call("POST", "", wish).at("sessionId").get<std::string>();
}

Browser::~Browser()
{
    EXPECT_NO_THROW(std::ignore = call("DELETE", ""));
}

Json Browser::call(const char* method, const std::string& path, const Json& body) const
{
    const Host::Visit visit(*host_);
    return Json::parse(Process({"curl", "--silent", "--fail-with-body", "--noproxy", "*", "--request", method, "--json",
                                "@-", "http://127.0.0.1:9515" + session_ + path},
                               body.dump())
                           .finish())
        .at("value");
}

void Browser::open(const std::string& address) const
{
    std::ignore = call("POST", "/url", {{"url", address}});
}

Json Browser::evaluate(const std::string& script) const
{
    return call("POST", "/execute/sync", {{"script", script}, {"args", Json::array()}});
}

std::string Browser::text_of(const std::string& selector) const
{
    return evaluate(fmt::format(
        "const e = document.querySelector({}); return e?.checkVisibility() ? e.innerText ?? e.textContent : ''",
        Json(selector).dump()));
}

Json Browser::element(const std::string& selector) const
{
    return call("POST", "/element", {{"using", "css selector"}, {"value", selector}});
}

void Browser::click(const std::string& selector) const
{
    act(fmt::format("element/{}/click", element(selector).front().get<std::string>()));
}

void Browser::type(const std::string& selector, const std::string& keys) const
{
    std::ignore =
        call("POST", fmt::format("/element/{}/value", element(selector).front().get<std::string>()), {{"text", keys}});
}

void Browser::use_mouse(const Json& actions) const
{
    const Json mouse = {{"type", "pointer"}, {"id", "mouse"}, {"actions", actions}};
    std::ignore = call("POST", "/actions", {{"actions", Json::array({mouse})}});
}

void Browser::point_at(const std::string& selector) const
{
    use_mouse(Json::array({{{"type", "pointerMove"}, {"origin", element(selector)}, {"x", 0}, {"y", 0}}}));
}

void Browser::press_pointer() const
{
    use_mouse(Json::array({{{"type", "pointerDown"}, {"button", 0}}, {{"type", "pointerUp"}, {"button", 0}}}));
}

void Browser::drag(const std::string& selector) const
{
    point_at(selector);
    use_mouse(Json::array({{{"type", "pointerDown"}, {"button", 0}},
                           {{"type", "pointerMove"}, {"origin", "pointer"}, {"x", 200}, {"y", 0}},
                           {{"type", "pointerUp"}, {"button", 0}}}));
}

void Browser::act(const std::string& command) const
{
    std::ignore = call("POST", "/" + command);
}

void Browser::emulate(int width, const std::string& theme) const
{
    const auto tell = [&](const char* command, const Json& parameters) {
        std::ignore = call("POST", "/goog/cdp/execute", {{"cmd", command}, {"params", parameters}});
    };
    tell("Emulation.setDeviceMetricsOverride",
         {{"width", width}, {"height", width < 800 ? 1500 : 1020}, {"deviceScaleFactor", 1}, {"mobile", width < 800}});
    tell("Emulation.setEmulatedMedia",
         {{"features", Json::array({{{"name", "prefers-color-scheme"}, {"value", theme}}})}});
}

void Browser::save_screenshot(const std::string& name) const
{
    const auto path = std::filesystem::path(PRICEMARK_BINARY).parent_path() / name;
    std::ofstream(path, std::ios::binary)
        << Process({"base64", "-d"}, call("GET", "/screenshot").get<std::string>()).finish();
}

} // namespace pricemark::test
