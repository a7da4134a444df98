// A receiver's paths, and the links that they name.

/** @type {Column[]} */
const PATH_COLUMNS = [{heading: 'Path'}, {heading: 'Wait', width: 10}, {heading: 'Bottleneck', width: 15},
                      {heading: 'p99', width: 5.5, isMinor: true}, {heading: 'Loss', width: 4.5, isMinor: true},
                      {heading: 'Remark', width: 16, isMinor: true}];
/** @type {Column[]} */
const BOTTLENECK_COLUMNS = [{heading: 'Bottleneck'}, {heading: 'Wait', width: 13}, {heading: 'Paths', width: 4}, {heading: 'Worst path'}];

/** @param {Path} path */
function whereWords({wait, link}) {
  if (link)
    return titleOf(link) + (link.is_inferred ? ' (inferred)' : '');
  return wait.link_id != null ? named(wait.link_name, `link ${wait.link_id}`) : wait.is_elsewhere ? 'a link with no agent' : '';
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

/** @param {{wait: Wait, peer_state?: string, age_seconds?: number}} path */
function waitWords({wait, peer_state: peer, age_seconds: seconds}) {
  if (wait.verdict !== 'slow' && wait.verdict !== 'calm')
    return peer === 'down' ? peer : 'unknown';
  return (wait.verdict === 'slow' && wait.is_lower_bound ? '≥ ' : '') + milliseconds(wait.seconds) + age(seconds);
}

/**
 * What lies beyond the full scale is known only to be at least that.
 * @param {Path} path @param {'mean' | 'p50' | 'p90' | 'p99'} figure
 */
function ofLastMinute(path, figure) {
  const value = path.distribution?.[figure];
  const beyond = {mean: 0.01, p50: 0.5, p90: 0.1, p99: 0.01}[figure];
  return (value != null && (path.distribution?.saturated_ratio ?? 0) > beyond ? '≥ ' : '') +
      ('delay_seconds' in path ? milliseconds(value) : percent(value));
}

/** @param {Path} path @returns {Row} */
function pathRow(path) {
  const {link} = path;
  const routes = path.routes && path.routes.length > 1 ? `the worst of ${path.routes.length} routes` : '';
  return {
    key: rowKey(path),
    target: link && {cell: 2, choose: () => chooseSeries(link)},
    cells: [hostsName(path, true), waitWords(path), whereWords(path) || NONE,
            path.wait.is_all_marked ? ofLastMinute(path, 'p99') : milliseconds(path.measured?.distribution?.p99),
            percent(path.measured?.loss_ratio),
            troubleWords(path).join('; ') || routes || (path.host && path.wait.verdict === 'unknown' && path.wait.text) || ''],
    searchable: hostsName(path),
  };
}

/** @param {Path[]} paths worst first @returns {Row[]} */
function bottleneckRows(paths) {
  /** @type {Map<string, Path[]>} */
  const hurt = new Map();
  for (const path of paths) {
    const name = whereWords(path);
    if (name)
      hurt.set(name, [...hurt.get(name) ?? [], path]);
  }
  return [...hurt].map(([name, its]) => ({
    key: name,
    cells: [name, waitWords(its[0]), String(its.length), hostsName(its[0], true)],
    searchable: hostsName(its[0]),
    choose: () => chooseSeries(its[0]),
    isChosen: isChosen(its[0]),
  }));
}

/** @param {Path} path @returns {Fact[]} */
function pathFacts(path) {
  const {measured} = path;
  if (!path.routes || !path.state)
    return [['Wait', `${path.wait.text ?? 'unknown'}.`], ['Bottleneck', whereWords(path) || NONE], ['Loss', percent(measured?.loss_ratio)],
            ['Told by', path.host ?? NONE]];
  const figures = /** @type {const} */ (['mean', 'p50', 'p90', 'p99']);
  const bounds = path.lower == null ? '' : `, within ${path.lower.toFixed(3)} to ${path.upper?.toFixed(3)}`;
  return [
    ...(measured ? [['Measured delay', measuredDelay(path)], ['Unexplained', measured.finding ?? NONE],
                    ['Loss', percent(measured.loss_ratio)], ['CE', percent(measured.ce_ratio)]] : []),
    ...(measured ? [['Round trip', `${milliseconds(measured.round_trip_seconds)}, and ${milliseconds(measured.least_round_trip_seconds)} with no queue`],
                    ['Rate', bitRate(measured.bits_per_second) + (measured.limited_by ? `, limited by the ${measured.limited_by}` : '')]] : []),
    ['Delay by marks', markedDelay(path) + (path.routes.length > 1 ? `, on the worst of ${path.routes.length} routes` : '')],
    ['The last minute', figures.map(figure => `${figure} ${ofLastMinute(path, figure)}`).join(', ')],
    ...signalFacts(path.signals),
    ['Price', (path.price?.toFixed(3) ?? NONE) + bounds],
    ['State of its marks', path.state.replace(/_/g, ' ') + (path.reason ? `: ${path.reason}` : '')],
  ];
}
