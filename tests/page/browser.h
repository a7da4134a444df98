#pragma once

#include "tests/support/network.h"

namespace pricemark::test {

/// Headless Chromium on a Host, which leaves it no other network, driven through WebDriver.
class Browser : NonCopyable {
public:
    explicit Browser(const Host& host);
    ~Browser();

    void open(const std::string& address) const;
    /// The body of a function, which may `return` a value.
    [[nodiscard]] Json evaluate(const std::string& script) const;
    /// What a person can read of the first element that fits.
    [[nodiscard]] std::string text_of(const std::string& selector) const;
    void click(const std::string& selector) const;
    void type(const std::string& selector, const std::string& keys) const;
    /// Moves the mouse to the element; and clicks wherever the mouse is.
    void point_at(const std::string& selector) const;
    void press_pointer() const;
    /// From the middle of the element, to the right.
    void drag(const std::string& selector) const;
    /// "refresh" or "back".
    void act(const std::string& command) const;
    void emulate(int width, const std::string& theme) const;
    /// Beside the binary.
    void save_screenshot(const std::string& name) const;

private:
    [[nodiscard]] Json call(const char* method, const std::string& path, const Json& body = Json::object()) const;

    [[nodiscard]] Json element(const std::string& selector) const;
    void use_mouse(const Json& actions) const;

    const Host* host_;
    Scratch profile_;
    std::unique_ptr<Process> driver_;
    std::string session_ = "/session";
};

} // namespace pricemark::test
