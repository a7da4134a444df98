#include "tools/report/report.h"

#include "cli/commands.h"

namespace pricemark {

Command report_command()
{
    return make_command<ReportSettings>("report",
                                        "Write the history of the lines and peers as one HTML file, or as CSV",
                                        [](const Loader<ReportSettings>& load) {
                                            write_report(load());
                                            return 0;
                                        });
}

} // namespace pricemark
