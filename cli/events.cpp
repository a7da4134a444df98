#include "tools/status/events.h"

#include "cli/commands.h"

namespace pricemark {

Command events_command()
{
    return make_command<EventsSettings>(
        "events", "List the queues, the loss and the outages that there were, and who caused them",
        [](const Loader<EventsSettings>& load) {
            show_events(load());
            return 0;
        });
}

} // namespace pricemark
