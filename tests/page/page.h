#pragma once

#include "tests/page/browser.h"

namespace pricemark::test {

/// Looks at the page at both widths and in both themes, and leaves a screenshot of each beside the binary.
void expect_readable(const Browser& browser, const std::string& name, const std::string& needed_heading);

/// Gives a test's network a browser.
template <typename Network>
class WithPage : public Network {
protected:
    testing::AssertionResult shows(const char* selector, const std::string& text) const
    {
        if (eventually([&] { return browser->text_of(selector).find(text) != std::string::npos; }))
            return testing::AssertionSuccess();
        return testing::AssertionFailure() << "the page has: " << browser->text_of("body");
    }

    void visit(const Host& host, int port)
    {
        browser.emplace(host);
        browser->open(fmt::format("http://127.0.0.1:{}/", port));
    }

    std::optional<Browser> browser;
};

} // namespace pricemark::test
