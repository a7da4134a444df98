#include "tools/analyze/analyze.h"

#include "cli/commands.h"

namespace pricemark {

Command analyze_command()
{
    return make_command<AnalyzeSettings>(
        "analyze", "Estimate path prices from a capture file, without root",
        [](const Loader<AnalyzeSettings>& load) { return analyze_capture(load()) ? 0 : 1; });
}

} // namespace pricemark
