#include "tools/status/lines_view.h"

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/past/words.h"
#include "common/text/table.h"
#include "tools/status/status_view.h"

namespace pricemark {

std::string lines_text(const Json& lines)
{
    std::vector<std::vector<std::string>> rows = {{"LINE", "WAIT", "RATE", "LATELY FILLED BY"}};
    std::string notes;
    for (const Json& line : lines) {
        std::string reason;
        for (const char* direction : {"up", "down"}) {
            const Json& side = line.at(direction);
            rows.push_back({text_at(line, "dev") + " " + direction,
                            line.value("is_down", false) ? "outage" : wait_words(side),
                            rate_at(side, "bits_per_second"), fillers_words(side, 2)});
            if (const std::string shaper = text_at(side.value("shaper", Json()), "text"); !shaper.empty())
                notes += fmt::format("The shaper of {} {}: {}.\n", text_at(line, "dev"), direction, shaper);
            reason = is_known(side) ? reason : text_at(side.at("wait"), "text");
        }
        if (!reason.empty() && !line.value("is_down", false))
            notes += fmt::format("The line at {}: {}.\n", text_at(line, "dev"), reason);
    }
    return lines.empty() ? "" : format_table(rows) + notes;
}

} // namespace pricemark
