// Figures and names as people read them.

const NONE = '–';

/** @param {number} value */
function rounded(value) {
  return Number(value.toPrecision(3)).toLocaleString('en', {maximumFractionDigits: 3});
}

/** @param {?number | undefined} seconds */
function milliseconds(seconds) {
  return seconds == null ? NONE : `${rounded(Math.round(seconds * 1e4) / 10)} ms`;
}

/** @param {?number | undefined} share */
function percent(share) {
  return share == null ? NONE : `${rounded(share * 100)}%`;
}

/** @param {?number | undefined} bits */
function bitRate(bits) {
  if (bits == null)
    return NONE;
  return bits >= 1e9 ? `${rounded(bits / 1e9)} Gbit/s` : `${rounded(bits / 1e6)} Mbit/s`;
}

/** @param {number} seconds */
function duration(seconds) {
  return seconds < 120 ? `${Math.max(seconds, 0.1).toFixed(seconds < 10 ? 1 : 0)} s` : `${Math.round(seconds / 60)} min`;
}

/**
 * With the date, unless that is today.
 * @param {number} since1970
 */
function clock(since1970) {
  const time = new Date(since1970 * 1e3);
  const day = time.toDateString() === new Date().toDateString() ? '' : `${time.toLocaleDateString()} `;
  return day + time.toTimeString().slice(0, 8);
}

/**
 * The browser's time zone then, as in "UTC+01:00".
 * @param {number} since1970
 */
function zone(since1970) {
  return new Date(since1970 * 1e3).toTimeString().replace(/^\S+ GMT(...)(..).*/, 'UTC$1:$2');
}

/** @param {number | undefined} seconds */
function age(seconds) {
  return seconds !== undefined && seconds > 2 ? ` (${Math.round(seconds)} s old)` : '';
}

/**
 * What a price stands for.
 * @param {Priced} priced
 */
function meaning(priced) {
  return priced.load_ratio != null ? `${percent(priced.load_ratio)} load` : milliseconds(priced.delay_seconds);
}

/** @param {string | undefined} name @param {string} address */
function named(name, address) {
  return name ? `${name} (${address})` : address;
}

/**
 * With `isShort`, a name stands for its address.
 * @param {Hosts} hosts
 */
function hostsName(hosts, isShort = false) {
  const end = (/** @type {string | undefined} */ name, /** @type {?string | undefined} */ address) =>
    address == null ? 'many hosts' : isShort ? name ?? address : named(name, address);
  return `${end(hosts.src_name, hosts.src)} → ${end(hosts.dst_name, hosts.dst)}${hosts.peer ? `, peer ${hosts.peer}` : ''}`;
}

/** @param {?Filler[] | undefined} fillers @param {boolean} isShort */
function topFiller(fillers, isShort) {
  const top = fillers?.[0];
  return top ? `${Math.round(top.share * 100)}% ${hostsName(top, isShort)}${top.note ? ` (${top.note})` : ''}` : NONE;
}

/**
 * A line for each, with its example.
 * @param {Filler[]} fillers
 */
function fillerLines(fillers) {
  return fillers.map(filler => {
    const {protocol = 'IP', src_port: from, dst_port: to} = filler.example;
    return `${topFiller([filler], false)}, such as ${protocol}${to == null ? '' : ` from port ${from} to ${to}`}`;
  }).join('\n') || NONE;
}

/**
 * A sentence; or nothing if no one stands out. Those that have nearly as much as the first are named with it, in a fixed order.
 * @param {?Filler[]} fillers @param {boolean} isPast
 */
function blame(fillers, isPast) {
  const main = (fillers ?? []).filter((filler, _, all) => filler.share >= 0.7 * all[0].share)
      .map(filler => `${hostsName(filler)}, with ${Math.round(filler.share * 100)}%${filler.note ? ` (${filler.note})` : ''}`).sort();
  return main.length === 0 ? '' : main.length === 1 ? ` The main cause ${isPast ? 'was' : 'is'} ${main[0]}.`
                                                    : ` The main causes ${isPast ? 'were' : 'are'} ${main.join(', and ')}.`;
}

/**
 * Empty unless it names a link.
 * @param {Signal | undefined} signal
 */
function bottleneckName(signal) {
  if (signal?.state === 'elsewhere')
    return 'a link with no agent';
  return signal?.state === 'named' ? signal.title ?? named(signal.link_name, `link ${signal.link_id}`) : '';
}

/** @param {Signals | undefined} signals @returns {Fact[]} */
function signalFacts(signals) {
  /** @type {[string, Signal | undefined, (value: number) => string][]} */
  const amounts = [['Spare rate', signals?.spare, bytes => bitRate(bytes * 8)], ['Dropped at agents', signals?.loss, percent]];
  return amounts.flatMap(([heading, signal, text]) =>
    signal ? [[heading, signal.value == null ? NONE : text(signal.value) + age(signal.age_seconds)]] : []);
}

/** @param {{troubles?: Trouble[]}} entry */
function troubleWords({troubles = []}) {
  return troubles.filter(each => !each.is_minor).map(({text, remedy}) => remedy ? `${text}. ${remedy}` : text);
}

/**
 * What /history and the page's address call a line, a link or a path.
 * @param {Placed} entry
 */
function keyOf(entry) {
  if (entry.direction !== undefined)
    return `${entry.dev} ${entry.direction ?? 'line'}`;
  return entry.dev ?? `${entry.src} ${entry.dst}${entry.peer ? ` ${entry.peer}` : ''}`;
}

/**
 * Likewise among those of all daemons.
 * @param {Placed} entry
 */
function rowKey(entry) {
  return `${entry.dev == null ? '' : entry.at ?? ''} ${keyOf(entry)}`;
}

/** @param {Placed} entry */
function titleOf(entry, isShort = false) {
  if (entry.direction !== undefined)
    return `${entry.host ? `${entry.host}'s line at ` : isShort ? '' : 'the line at '}${entry.dev}${entry.direction ? `, ${entry.direction}` : ''}`;
  return entry.title ?? (entry.dev == null ? hostsName(entry, isShort) : named(entry.link_name, entry.dev));
}

/**
 * In lower case and without accents, for a search.
 * @param {string} text
 */
function folded(text) {
  return text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
}
