// The times when a line, a link or a path had a queue, loss or an outage.

/** @type {Column[]} */
const EVENT_COLUMNS = [{heading: 'Began', width: 10}, {heading: 'Where'}, {heading: 'Lasted', width: 6},
                       {heading: 'Peak', width: 6.5}, {heading: 'Drops', width: 4}, {heading: 'Cause'}];

/** @param {Episode} event */
function eventPeak(event) {
  if (event.kind === 'loss' || event.kind === 'outage')
    return event.kind === 'loss' ? `${percent(event.loss_ratio)} lost` : 'outage';
  return (event.is_lower_bound ? '≥ ' : '') + milliseconds(event.peak_delay_seconds);
}

/** @param {Episode} event @returns {Row} */
function eventRow(event) {
  return {
    key: `${event.at ?? ''} ${event.id}`,
    cells: [clock(event.start), titleOf(event, event.direction === undefined), duration(event.seconds) + (event.is_ongoing ? ' so far' : ''), eventPeak(event),
            String(event.dropped_packets ?? NONE),
            (event.is_providers && 'the provider: we sent little') || bottleneckName(event.bottleneck) || topFiller(event.fillers, true)],
    searchable: `${titleOf(event)} ${fillerLines(event.fillers)}`,
  };
}

/** @param {Episode} event @returns {Fact[]} */
function eventFacts(event) {
  const cause = event.is_providers ? 'the provider, since we sent little' : bottleneckName(event.bottleneck) || fillerLines(event.fillers);
  return [['Began', `${new Date(event.start * 1e3).toLocaleDateString()} ${clock(event.start).slice(-8)} ${zone(event.start)}`],
          ['Lasted', duration(event.seconds) + (event.is_ongoing ? ' so far' : '')], ['Peak', eventPeak(event)],
          ['Drops', String(event.dropped_packets ?? NONE)], ['Cause', cause]];
}

/**
 * For when there is no queue now.
 * @param {Episode} event
 */
function eventHeadline(event) {
  const link = bottleneckName(event.bottleneck);
  if (event.kind === 'loss' || event.kind === 'outage')
    return `The last ${event.kind} was on ${titleOf(event)} at ${clock(event.start)} ${zone(event.start)}, for ${duration(event.seconds)}.`;
  return `The last queue was on ${titleOf(event)} at ${clock(event.start)} ${zone(event.start)}: up to ${eventPeak(event)} for ` +
      `${duration(event.seconds)}${link ? `, at ${link}` : ''}.${blame(event.fillers, true)}`;
}
