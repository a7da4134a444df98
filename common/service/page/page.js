// Draws the page from /status. Text from there only ever goes into textContent, so that names stay text.
'use strict';

/**
 * @typedef {{state: string, value?: ?number, link_id?: ?number, link_name?: string, age_seconds?: number}} Signal
 * @typedef {{spare?: Signal, loss?: Signal, bottleneck?: Signal}} Signals
 * @typedef {{price: ?number, lower?: ?number, upper?: ?number, delay_seconds?: ?number, load_ratio?: ?number}} Priced
 * @typedef {{mean: ?number, p50: ?number, p90: ?number, p99: ?number, saturated_ratio: ?number}} Distribution
 * @typedef {{delay_seconds: ?number, loss_ratio: ?number, ce_ratio: ?number, method: ?string, is_lower_bound: ?boolean,
 *     finding: ?string}} Measured
 * @typedef {Priced & {measured?: Measured, src: string, dst: string, src_name?: string, dst_name?: string, state: string, reason: ?string,
 *     routes: Priced[], signals?: Signals, price_is_mean: ?boolean, age_seconds: number, distribution: Distribution}} Path
 * @typedef {Priced & {dev: string, link_id?: number, link_name?: string, peak: ?number, qdisc: string,
 *     problem: ?string, classes: (Priced & {class: string})[], signals?: Signals}} Link
 * @typedef {{role: string, scheme?: string, fingerprint?: string, notes?: string[], problem?: ?string, paths?: Path[],
 *     hidden_paths?: number, links?: Link[], connections?: Record<string, number>}} Status
 * @typedef {{cells: string[], key?: string, price?: ?number}} Row
 * @typedef {{key: string, title: string, priced: Priced}} Chartable
 * @typedef {{time: number, price: ?number, lower: ?number, upper: ?number}} Point
 */

const SPAN_MS = 120e3;
const PERIOD_MS = 500;
const MOST_ROWS = 50;
const FRESH_SECONDS = 2;

/** @type {Map<string, Point[]>} */
let histories = new Map();
/** @type {Status} */
let latest = {role: ''};
/** The key of the row that the user has chosen. Without one, the chart follows the worst. */
let chosen = '';

/** @param {string} selector */
function find(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/** @param {string} tag @param {string} text */
function make(tag, text) {
  return Object.assign(document.createElement(tag), {textContent: text});
}

/** @param {number} value */
function rounded(value) {
  return String(Number(value.toPrecision(3)));
}

/** @param {?number | undefined} price */
function priceText(price) {
  return price == null ? '–' : price.toFixed(3);
}

/** @param {Priced} priced */
function meaning(priced) {
  if (priced.delay_seconds != null)
    return `${rounded(priced.delay_seconds * 1e3)} ms`;
  return priced.load_ratio != null ? `${rounded(priced.load_ratio * 100)}%` : '–';
}

/** @param {number | undefined} seconds */
function age(seconds) {
  return seconds !== undefined && seconds > FRESH_SECONDS ? ` (${Math.round(seconds)} s old)` : '';
}

/**
 * The columns for a path's last minute. What lies beyond the full scale is known only to be at least that.
 * @param {Path} path @returns {string[][]}
 */
function distributionColumns(path) {
  const {mean, p50, p90, p99, saturated_ratio: saturated} = path.distribution;
  /** @type {[string, ?number, number][]} */
  const figures = [['Minute’s mean', mean, 0.01], ['p50', p50, 0.5], ['p90', p90, 0.1], ['p99', p99, 0.01]];
  return figures.map(([heading, value, beyond]) => [heading, (value != null && (saturated ?? 0) > beyond ? '≥ ' : '') +
      meaning('delay_seconds' in path ? {price: null, delay_seconds: value} : {price: null, load_ratio: value})]);
}

/** @param {string | undefined} name @param {string} address */
function named(name, address) {
  return name ? `${name} (${address})` : address;
}

/** @param {Path} path */
function pathName(path) {
  return `${named(path.src_name, path.src)} → ${named(path.dst_name, path.dst)}`;
}

/** @param {Path} path */
function queueOf(path) {
  return meaning(path) + (path.price_is_mean ? ' on average' : '') + (path.price == null ? '' : age(path.age_seconds));
}

/** @param {Measured | undefined} measured */
function measuredDelay(measured) {
  if (measured?.delay_seconds == null)
    return '–';
  return `${measured.is_lower_bound ? '≥ ' : ''}${(measured.delay_seconds * 1e3).toFixed(1)} ms` +
      (measured.method === 'round_trip' ? ' round trip' : '');
}

/**
 * The columns for what the receiver measures of the whole path, with no marks.
 * @param {Path} path @returns {string[][]}
 */
function measuredColumns(path) {
  const {measured} = path;
  const percent = (/** @type {?number} */ share) => share == null ? '–' : `${rounded(share * 100)}%`;
  if (!measured)
    return [];
  return [['Measured', measuredDelay(measured) + (measured.delay_seconds == null || path.price != null ? '' : age(path.age_seconds))],
          ['Lost', percent(measured.loss_ratio)], ['CE', percent(measured.ce_ratio)]];
}

/** @param {Signal | undefined} signal */
function bottleneck(signal) {
  if (signal?.state === 'named')
    return named(signal.link_name, `link ${signal.link_id}`);
  return signal?.state === 'tied' ? 'two or more' : signal?.state ?? '';
}

/**
 * The columns for the signals that the daemon has.
 * @param {Signals | undefined} signals @returns {string[][]}
 */
function signalColumns(signals) {
  /** @type {[string, Signal | undefined, (value: number) => string][]} */
  const amounts = [['Spare', signals?.spare, bytes => `${rounded(bytes * 8 / 1e6)} Mbit/s`],
                   ['Loss', signals?.loss, share => `${rounded(share * 100)}%`]];
  return amounts.flatMap(([heading, signal, text]) => signal ? [[heading, signal.value == null ? '–' : text(signal.value) + age(signal.age_seconds)]] : []);
}

/** @template {Priced} T @param {T[]} entries */
function worstFirst(entries) {
  return [...entries].sort((a, b) => (b.price ?? -1) - (a.price ?? -1));
}

/**
 * The headline for the worst path.
 * @param {Path} path @param {?string | undefined} problem
 */
function describe(path, problem) {
  const start = `The worst path is ${pathName(path)}`;
  if (path.measured?.finding)
    return `${start}: ${path.measured.finding}.`;
  if (path.price == null && path.measured?.delay_seconds != null)
    return `${start}, with ${measuredDelay(path.measured)}. Which link that is at takes marks: ${problem ?? path.reason}.`;
  if (path.price == null)
    return `No path has a price: ${problem ?? path.reason}.`;
  const link = path.signals?.bottleneck?.state === 'named' ? ` at ${bottleneck(path.signals.bottleneck)}` : '';
  return `${start}, with ${queueOf(path)}${link}.`;
}

/** @param {string} id @param {string} title @param {string[]} headings @param {Row[]} rows @param {number} hidden */
function showTable(id, title, headings, rows, hidden = 0) {
  const more = hidden + Math.max(rows.length - MOST_ROWS, 0);
  find(`#${id}`).hidden = rows.length === 0;
  find(`#${id} h2`).textContent = title;
  find(`#${id} p`).textContent = more > 0 ? `${more} more are not shown.` : '';
  find(`#${id} thead`).replaceChildren(...headings.map(heading => make('th', heading)));
  // Rows are used again, so that a click or the focus is not lost to a refresh.
  const body = /** @type {HTMLTableSectionElement} */ (find(`#${id} tbody`));
  while (body.rows.length > Math.min(rows.length, MOST_ROWS))
    body.deleteRow(-1);
  rows.slice(0, MOST_ROWS).forEach(({cells, key, price}, i) => {
    const row = body.rows[i] ?? body.insertRow();
    while (row.cells.length > cells.length)
      row.deleteCell(-1);
    cells.forEach((text, j) => (row.cells[j] ?? row.insertCell()).textContent = text);
    row.style.setProperty('--share', `${Math.min(price ?? 0, 1) * 100}%`);
    if (key === undefined)
      return;
    row.tabIndex = 0;
    row.setAttribute('aria-selected', String(key === chosen));
    row.onclick = () => {
      chosen = key === chosen ? '' : key;
      show(latest);
    };
    row.onkeydown = event => event.key === 'Enter' ? row.click() : undefined;
  });
}

/**
 * The links that the marks name, each with the paths that it hurts.
 * @param {Path[]} paths worst first
 */
function showBottlenecks(paths) {
  /** @type {Map<string, Path[]>} */
  const hurt = new Map();
  for (const path of paths.filter(each => each.signals?.bottleneck?.state === 'named')) {
    const link = bottleneck(path.signals?.bottleneck);
    hurt.set(link, [...hurt.get(link) ?? [], path]);
  }
  showTable('links', 'Bottlenecks', ['Link', 'Worst queue', 'Paths', 'Worst path'], [...hurt].map(([link, its]) => ({
    cells: [link, meaning(its[0]), String(its.length), pathName(its[0])],
    price: its[0].price,
  })));
}

/**
 * Returns the headline.
 * @param {Status} status @param {Path[]} paths worst first
 */
function showPaths(status, paths) {
  /** @type {(path: Path) => string[][]} */
  const columns = path => [
    ['Path', pathName(path)],
    ...measuredColumns(path),
    ['Queue', queueOf(path)],
    ['Price', priceText(path.price)],
    ['Bounds', path.lower == null ? '–' : `${priceText(path.lower)} to ${priceText(path.upper)}`],
    ...(path.signals?.bottleneck ? [['Bottleneck', bottleneck(path.signals.bottleneck)]] : []),
    ...distributionColumns(path),
    ...signalColumns(path.signals),
    ['State', path.state.replace(/_/g, ' ') + (path.reason ? `: ${path.reason}` : '') +
        (path.measured?.finding ? `; ${path.measured.finding}` : '') +
        (path.routes.length > 1 ? `, dearest of ${path.routes.length} routes` : '')],
  ];
  showBottlenecks(worstFirst(paths));
  showTable('paths', 'Paths, worst first', paths.slice(0, 1).flatMap(columns).map(([heading]) => heading),
            paths.map(path => ({cells: columns(path).map(([, cell]) => cell), key: `${path.src} ${path.dst}`, price: path.price})),
            status.hidden_paths);
  return paths.length === 0 ? `No paths: ${status.problem}.` : describe(paths[0], status.problem);
}

/**
 * Returns the headline.
 * @param {Link[]} links worst first
 */
function showLinks(links) {
  /** @type {(link: Link) => string[][]} */
  const columns = link => [
    ['Link', named(link.link_name, link.dev)],
    ['Queue', meaning(link)],
    ['Price', priceText(link.price)],
    ['Peak', priceText(link.peak)],
    ...signalColumns(link.signals),
    ...(link.link_id === undefined ? [] : [['Id', String(link.link_id)]]),
    ['Qdisc', link.qdisc || '–'],
    ['Remark', link.problem ?? link.classes.slice(0, 3).map(each => `class ${each.class}: ${meaning(each)}`).join(', ')],
  ];
  showTable('links', 'Links, worst first', links.slice(0, 1).flatMap(columns).map(([heading]) => heading),
            links.map(link => ({cells: columns(link).map(([, cell]) => cell), key: link.dev, price: link.price})));
  if (links.length === 0)
    return 'No link is being priced.';
  const [worst] = links;
  return worst.price == null ? `No link has a price: ${worst.dev} ${worst.problem}.`
                             : `The worst link is ${named(worst.link_name, worst.dev)}, with ${meaning(worst)}.`;
}

/**
 * Returns the headline.
 * @param {Record<string, number>} counts
 */
function showConnections(counts) {
  const rows = [['Steered by a price', counts.steered], ['Competing, behind a queue or after a loss', counts.competing],
                ['Without a price', counts.unpriced]];
  showTable('connections', 'Connections', ['State', 'Count'], rows.map(row => ({cells: row.map(String)})));
  const all = counts.steered + counts.competing + counts.unpriced;
  return all > 0 ? `${counts.steered} of ${all} connections are steered.` : 'No connection has chosen the congestion control "pricemark".';
}

/** @param {Status} status @returns {Chartable[]} worst first */
function chartables(status) {
  return [...(status.paths ?? []).map(path => ({key: `${path.src} ${path.dst}`, title: pathName(path), priced: path})),
          ...worstFirst(status.links ?? []).map(link => ({key: link.dev, title: named(link.link_name, link.dev), priced: link}))];
}

/**
 * Adds a point to each history, and forgets those of what has gone.
 * @param {Status} status
 */
function remember(status) {
  const time = Date.now();
  histories = new Map(chartables(status).map(({key, priced: {price, lower = null, upper = null}}) =>
    [key, [...(histories.get(key) ?? []).filter(point => point.time > time - SPAN_MS), {time, price, lower, upper}]]));
}

/**
 * Stretches of points that have this value, with no pause between.
 * @param {Point[]} points @param {'price' | 'lower'} field
 */
function stretches(points, field) {
  /** @type {Point[][]} */
  const all = [[]];
  points.forEach((point, i) => {
    if (point[field] == null || (i > 0 && point.time - points[i - 1].time > 10 * PERIOD_MS))
      all.push([]);
    if (point[field] != null)
      all[all.length - 1].push(point);
  });
  return all.filter(each => each.length > 0);
}

/** @param {string} tag @param {Record<string, number | string>} attributes */
function shape(tag, attributes, text = '') {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes))
    element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/** @param {Chartable | undefined} charted */
function showChart(charted) {
  const points = histories.get(charted?.key ?? '') ?? [];
  find('#chart').hidden = points.every(point => point.price == null && point.lower == null);
  if (!charted || points.length === 0)
    return;
  const end = points[points.length - 1].time;
  const span = [20e3, 60e3].find(each => each >= end - points[0].time) ?? SPAN_MS;
  const top = Math.max(1, Math.ceil(Math.max(...points.map(point => point.price ?? 0)))); // a sum can exceed 1
  const x = (/** @type {number} */ time) => 990 - 945 * (end - time) / span;
  const y = (/** @type {?number} */ price) => 205 - 195 * Math.min((price ?? 0) / top, 1);
  const trace = (/** @type {Point[]} */ some, /** @type {'price' | 'lower' | 'upper'} */ field) =>
    some.map(point => `${x(point.time).toFixed(1)},${y(point[field]).toFixed(1)}`).join('L');
  find('#charted').textContent = `Price of ${charted.title}`;
  find('#line').setAttribute('d', stretches(points, 'price').map(each => `M${trace(each, 'price')}h0`).join(''));
  find('#bounds').setAttribute('d', stretches(points, 'lower')
      .map(each => `M${trace(each, 'upper')}L${trace([...each].reverse(), 'lower')}Z`).join(''));
  find('#axes').replaceChildren(...[0, 0.25, 0.5, 0.75, 1].flatMap(share => [
    shape('line', {x1: 45, x2: 990, y1: y(share * top), y2: y(share * top)}),
    shape('text', {x: 38, y: y(share * top) + 4, 'text-anchor': 'end'}, String(share * top)),
    shape('text', {x: x(end - share * span), y: 224, 'text-anchor': share > 0 ? 'middle' : 'end'},
          share > 0 ? `${share * span / 1e3} s ago` : 'now'),
  ]));
  find('#legend').textContent = (charted.priced.lower === undefined ? '' : 'The band shows the bounds. ') +
      'A gap means that no price was known. Choose a row to chart it.';
}

/** @param {Status} status */
function show(status) {
  document.title = `pricemark ${status.role}`;
  find('#role').textContent = `${status.role} at ${location.host}`;
  find('#settings').textContent = status.scheme ? `${status.scheme}, fingerprint ${status.fingerprint}` : '';
  const headline = status.paths ? showPaths(status, status.paths)
      : status.links ? showLinks(worstFirst(status.links)) : showConnections(status.connections ?? {});
  find('#headline').textContent = headline;
  find('#notes').replaceChildren(...(status.notes ?? []).filter(note => !headline.includes(note)).map(note => make('li', `Note: ${note}.`)));
  const all = chartables(status);
  showChart(all.find(each => each.key === chosen) ?? all[0]);
}

async function refresh() {
  const start = Date.now();
  try {
    if (!document.hidden) {
      const giveUp = new AbortController();
      setTimeout(() => giveUp.abort(), 5e3);
      latest = await (await fetch('status', {cache: 'no-store', signal: giveUp.signal})).json();
      remember(latest);
      show(latest);
    }
  } catch {
    // Old figures must not pass for present ones.
    document.querySelectorAll('section').forEach(section => section.hidden = true);
    find('#notes').replaceChildren();
    find('#headline').textContent = 'The daemon does not answer. This page keeps trying.';
  }
  // A daemon with many paths takes a while over its answer, and should spend little of its time on that.
  setTimeout(refresh, Math.min(Math.max(PERIOD_MS, 10 * (Date.now() - start)), 8 * PERIOD_MS));
}

refresh();
