#include "tests/page/page.h"

namespace pricemark::test {

/// The least contrast of any visible text against the page, by WCAG 2's formula. Only buttons have a colour behind
/// them.
constexpr const char* least_contrast = R"(
    const light = colour => colour.match(/[\d.]+/g).slice(0, 3).map(v => v / 255)
        .map(v => v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4)
        .reduce((sum, v, i) => sum + v * [0.2126, 0.7152, 0.0722][i], 0.05);
    const behind = e => /rgba/.test(getComputedStyle(e).backgroundColor) ? behind(e.parentElement) : getComputedStyle(e).backgroundColor;
    return Math.min(...[...document.querySelectorAll('body *')]
        .filter(e => e.checkVisibility() && [...e.childNodes].some(n => n.nodeType === 3 && n.data.trim()))
        .map(e => light(getComputedStyle(e)[e.tagName === 'text' ? 'fill' : 'color']) / light(behind(e)))
        .map(ratio => Math.max(ratio, 1 / ratio))))";

void expect_readable(const Browser& browser, const std::string& name, const std::string& needed_heading)
{
    for (const int width : {390, 1280})
        for (const char* theme : {"dark", "light"}) {
            browser.emulate(width, theme);
            ASSERT_TRUE(eventually([&] {
                const double share =
                    browser.evaluate("return document.querySelector('#plot canvas').clientWidth / innerWidth");
                return share > 0.8 && share < 1;
            }));
            std::this_thread::sleep_for(1.2s); // for the chart to take the theme
            EXPECT_GT(browser.evaluate(least_contrast), 4.5);
            EXPECT_EQ(browser.evaluate("return document.documentElement.scrollWidth"), width);
            EXPECT_GE(browser.evaluate(
                          "return document.querySelector('#plot .dygraph-axis-label').getBoundingClientRect().height"),
                      12);
            EXPECT_EQ(browser.evaluate(fmt::format("const e = document.querySelector('td[data-heading=\"{}\"]'); "
                                                   "return e.checkVisibility() && e.scrollWidth <= e.clientWidth",
                                                   needed_heading)),
                      true);
            browser.save_screenshot(fmt::format("{}-{}-{}.png", name, width, theme));
        }
}

} // namespace pricemark::test
