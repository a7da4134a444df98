#include "cli/commands.h"
#include "tools/shape/traces.h"

namespace pricemark {
namespace {

struct UnshapeSettings {
    void declare(Options& /*options*/) {}
    void finish() {}
};

} // namespace

Command unshape_command()
{
    return make_command<UnshapeSettings>(
        "unshape", "Put back what a `run --shape` that was killed has changed",
        [](const Loader<UnshapeSettings>& load) {
            load();
            const std::vector<std::string> done = put_back_all();
            fmt::print("{}\n", done.empty() ? "nothing to put back; a running shaper does that when it stops"
                                            : join(done, "\n"));
            return 0;
        });
}

} // namespace pricemark
