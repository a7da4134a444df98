// What the user has chosen to chart. It is kept in the page's address, so that it can be sent to someone.

const SPANS = new Map([['2m', 120], ['10m', 600], ['1h', 3600], ['1d', 86400], ['7d', 7 * 86400], ['90d', 90 * 86400]]);

/**
 * `times` are fixed, in seconds since 1970. Without them the chart has the last `span`.
 * @typedef {{of: string, at: string, span: string, times: ?[number, number], event: ?string}} Choice
 */

/** What is charted until the user chooses. It is settled as soon as there is anything bad to show. */
let offered = {of: '', at: '', isSettled: false};

/** @returns {Choice} */
function choice() {
  const chosen = new URLSearchParams(location.hash.slice(1));
  const span = chosen.get('span') ?? '';
  const [from, to] = [Number(chosen.get('from')), Number(chosen.get('to'))];
  return {of: chosen.get('of') ?? offered.of, at: chosen.has('of') ? chosen.get('at') ?? '' : offered.at, span: SPANS.has(span) ? span : '2m',
          times: from > 0 && to > from && to < 1e11 && to - from <= 366 * 86400 ? [from, to] : null, event: chosen.get('event')};
}

/** @param {Partial<Choice>} change */
function choose(change) {
  const {of, at, span, times, event} = {...choice(), ...change};
  const when = times ? {from: String(Math.floor(times[0])), to: String(Math.ceil(times[1]))} : {span};
  const entries = Object.entries({of, at, ...when, event}).filter(([, value]) => value);
  location.hash = String(new URLSearchParams(/** @type {string[][]} */ (entries)));
}

/**
 * @param {Choice} chosen @param {number} now
 * @returns {[number, number]}
 */
function timesOf(chosen, now) {
  return chosen.times ?? [now - (SPANS.get(chosen.span) ?? 0), now];
}

/**
 * For /history and /events.
 * @param {Choice} chosen @returns {Record<string, string>}
 */
function queryFor({times, span}) {
  return times ? {since: `${Math.ceil(times[1] - times[0])}s`, until: String(times[1])} : {since: span};
}

/** @param {Placed} entry */
function isChosen(entry) {
  return keyOf(entry) === choice().of && (entry.at ?? '') === choice().at;
}

/** @param {Placed} entry */
function chooseSeries(entry) {
  choose({of: keyOf(entry), at: entry.at ?? '', event: null});
  part('#chart').scrollIntoView({block: 'nearest'});
}

/** @param {Episode} event */
function chooseEvent(event) {
  const margin = Math.max(event.seconds, 45);
  choose({of: keyOf(event), at: event.at ?? '', event: String(event.id), times: [event.start - margin, event.start + event.seconds + margin]});
  part('#chart').scrollIntoView();
}
