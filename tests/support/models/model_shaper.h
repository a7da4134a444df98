#pragma once

#include "lab/shape/line_plan.h"
#include "lab/shape/line_record.h"
#include "tools/shape/governor.h"

namespace pricemark::test {

/// The real Governor in virtual time, with model senders, a short FIFO in each shaper, and a record of each direction.
///
///     senders, receivers ── shapers ── the line's device ── the line's queues ── distance ── far hosts
std::array<LineRecord, 2> run_in_model(const LinePlan& plan, std::uint64_t seed, Governor::Law law = next_shaping);

} // namespace pricemark::test
