#include "tools/doctor/run_check.h"

#include "common/past/present.h"

namespace pricemark {

std::vector<Finding> check_running(const Json& status)
{
    using enum Finding::Level;
    if (status.is_null())
        return {};
    std::vector<Finding> findings = {{ok, "run", "is running, as process " + status.value("pid", Json()).dump(), ""}};
    for (const Trouble& trouble : troubles_in(status))
        findings.push_back({warning, "run", trouble.text, trouble.remedy});
    for (const Json& line : status.value("lines", Json::array()))
        findings.push_back({is_known(line) ? ok : warning, "line " + text_at(line, "dev"),
                            text_at(line.value("wait", Json::object()), "text"), ""});
    return findings;
}

} // namespace pricemark
