#pragma once

#include "cli/command.h"

namespace pricemark {

Command run_command();
Command report_command();
Command hub_command();
Command agent_command();
Command receiver_command();
Command sender_command();
Command doctor_command();
Command reload_command();
Command unshape_command();
Command sim_command();
Command status_command();
Command get_command();
Command events_command();
Command watch_command();
Command analyze_command();
Command ping_command();
Command trace_command();
Command bandwidth_command();
Command demo_command();
Command manual_command();

} // namespace pricemark
