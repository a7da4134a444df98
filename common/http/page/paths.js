// A receiver's paths, and the links that they name.

const NAME_HELD_MS = 30e3;

/** @type {Column[]} */
const PATH_COLUMNS = [{heading: 'Path'}, {heading: 'Delay', width: 13}, {heading: 'Bottleneck', width: 14},
                      {heading: 'p99', width: 5.5, isMinor: true}, {heading: 'Lost', width: 4.5, isMinor: true},
                      {heading: 'Remark', isMinor: true}];
/** @type {Column[]} */
const BOTTLENECK_COLUMNS = [{heading: 'Bottleneck'}, {heading: 'Delay', width: 13}, {heading: 'Paths', width: 4}, {heading: 'Worst path'}];

/**
 * Marks name a link only while they prove it, which comes and goes with its queue.
 * @type {Map<string, {name: string, at: number}>}
 */
let lastNamed = new Map();

/** @param {Path[]} paths */
function rememberBottlenecks(paths) {
  lastNamed = new Map([...lastNamed].filter(([, {at}]) => Date.now() - at < NAME_HELD_MS));
  for (const path of paths.filter(each => bottleneckName(each.signals?.bottleneck)))
    lastNamed.set(keyOf(path), {name: bottleneckName(path.signals?.bottleneck), at: Date.now()});
}

/**
 * The greater of its two delays; or -1.
 * @param {Path} path
 */
function pathDelay(path) {
  return Math.max(path.delay_seconds ?? -1, path.measured?.delay_seconds ?? -1);
}

/** @param {Path} path */
function markedDelay(path) {
  return path.price == null ? NONE : (path.state === 'saturated' ? '≥ ' : '') + meaning(path) +
      (path.price_is_mean ? ' on average' : '') + age(path.age_seconds);
}

/** @param {Path} path */
function measuredDelay({measured, age_seconds: seconds}) {
  return measured?.delay_seconds == null ? NONE : (measured.is_lower_bound ? '≥ ' : '') + milliseconds(measured.delay_seconds) +
      (measured.method === 'round_trip' ? ' round trip' : '') + age(seconds);
}

/** @param {Path} path */
function delayWords(path) {
  if (path.peer_state === 'down')
    return 'down';
  return (path.measured?.delay_seconds ?? -1) > (path.delay_seconds ?? -1) ? measuredDelay(path) : markedDelay(path);
}

/**
 * What lies beyond the full scale is known only to be at least that.
 * @param {Path} path @param {'mean' | 'p50' | 'p90' | 'p99'} figure
 */
function ofLastMinute(path, figure) {
  const value = path.distribution[figure];
  const beyond = {mean: 0.01, p50: 0.5, p90: 0.1, p99: 0.01}[figure];
  return (value != null && (path.distribution.saturated_ratio ?? 0) > beyond ? '≥ ' : '') +
      ('delay_seconds' in path ? milliseconds(value) : percent(value));
}

/** @param {Path} path @returns {Row} */
function pathRow(path) {
  const routes = path.routes.length > 1 ? `the worst of ${path.routes.length} routes` : '';
  return {
    key: keyOf(path),
    cells: [hostsName(path, true), delayWords(path), lastNamed.get(keyOf(path))?.name ?? NONE, ofLastMinute(path, 'p99'),
            percent(path.measured?.loss_ratio), path.measured?.finding ?? path.reason ?? routes],
    oldCell: bottleneckName(path.signals?.bottleneck) ? undefined : 2,
    searchable: hostsName(path),
  };
}

/** @param {Path[]} paths worst first @returns {Row[]} */
function bottleneckRows(paths) {
  /** @type {Map<string, Path[]>} */
  const hurt = new Map();
  for (const path of paths) {
    const name = lastNamed.get(keyOf(path))?.name;
    if (name)
      hurt.set(name, [...hurt.get(name) ?? [], path]);
  }
  return [...hurt].map(([name, its]) => ({
    key: name,
    cells: [name, delayWords(its[0]), String(its.length), hostsName(its[0], true)],
    oldCell: its.some(path => bottleneckName(path.signals?.bottleneck)) ? undefined : 0,
    searchable: hostsName(its[0]),
  }));
}

/** @param {Path} path @returns {Fact[]} */
function pathFacts(path) {
  const {measured} = path;
  const figures = /** @type {const} */ (['mean', 'p50', 'p90', 'p99']);
  const bounds = path.lower == null ? '' : `, within ${path.lower.toFixed(3)} to ${path.upper?.toFixed(3)}`;
  return [
    ...(measured ? [['Measured delay', measuredDelay(path)], ['Unexplained', measured.finding ?? NONE],
                    ['Lost', percent(measured.loss_ratio)], ['CE', percent(measured.ce_ratio)]] : []),
    ...(path.peer ? [['Round trip', milliseconds(path.round_trip_seconds)]] : []),
    ['Delay by marks', markedDelay(path) + (path.routes.length > 1 ? `, on the worst of ${path.routes.length} routes` : '')],
    ['The last minute', figures.map(figure => `${figure} ${ofLastMinute(path, figure)}`).join(', ')],
    ...signalFacts(path.signals),
    ['Price', (path.price?.toFixed(3) ?? NONE) + bounds],
    ['State of its marks', path.state.replace(/_/g, ' ') + (path.reason ? `: ${path.reason}` : '')],
  ];
}

/**
 * Empty if all is calm.
 * @param {Path[]} paths worst first @param {number} least @param {?string | undefined} problem
 */
function pathsHeadline(paths, least, problem) {
  const down = paths.find(path => path.peer_state === 'down');
  if (down)
    return `The peer ${down.peer} is down.`;
  const slow = paths.find(path => path.age_seconds <= 2 && (pathDelay(path) >= least || path.measured?.finding));
  if (slow?.measured?.finding)
    return `${hostsName(slow)} is slow: ${slow.measured.finding}.`;
  if (slow) {
    const link = lastNamed.get(keyOf(slow))?.name;
    return `${hostsName(slow)} is slow: packets wait ${delayWords(slow)}${link ? ` at ${link}` : ''}.`;
  }
  const loaded = paths.find(path => path.load_ratio != null);
  if (loaded)
    return `The busiest path is ${hostsName(loaded)}, with ${markedDelay(loaded)}.`;
  return paths.length === 0 || paths.some(path => pathDelay(path) >= 0) ? '' : `No path has a known delay yet: ${problem ?? paths[0].reason}.`;
}
