#include "common/http/page.h"

#include <fmt/core.h>

// The assembler finds the files on the include path.
asm(R"(
    .pushsection .rodata
    .macro pricemark_text name, files:vararg
    .globl \name
    .hidden \name
\name:
    .irp file, \files
    .incbin "common/http/page/\file"
    .endr
    .byte 0
    .endm
    pricemark_text pricemark_page_html, page.html
    pricemark_text pricemark_page_css, page.css
    pricemark_text pricemark_page_js, types.js, words.js, tables.js, chart.js, links.js, paths.js, lines.js, events.js, map.js, choice.js, asking.js, main.js
    .globl pricemark_chart_library
    .hidden pricemark_chart_library
pricemark_chart_library:
    .incbin ")" PRICEMARK_DYGRAPHS R"("
    .byte 0
    .popsection
)");

extern "C" const char pricemark_page_html[], pricemark_page_css[], pricemark_page_js[], pricemark_chart_library[];

namespace pricemark {

std::string overview_page()
{
    return fmt::format("{}<style>\n{}</style>\n<script>\n{}\n</script>\n<script>\n{}</script>\n",
                       &pricemark_page_html[0], &pricemark_page_css[0], &pricemark_chart_library[0],
                       &pricemark_page_js[0]);
}

} // namespace pricemark
