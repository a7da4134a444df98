#include "tools/status/events.h"

#include "cli/commands.h"

namespace pricemark {

Command events_command()
{
    return make_command<EventsSettings>("events", "List when links and paths were queued, how badly, and by whom",
                                        [](const Loader<EventsSettings>& load) {
                                            show_events(load());
                                            return 0;
                                        });
}

} // namespace pricemark
