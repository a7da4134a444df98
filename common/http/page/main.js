// Asks the daemon, and shows its answers. What the user has chosen is kept in the page's address.

const PERIOD_MS = 500;
const SPANS = new Map([['2m', 120], ['10m', 600], ['1h', 3600], ['1d', 86400], ['7d', 7 * 86400], ['90d', 90 * 86400]]);

const tables = {lines: new Table('lines'), paths: new Table('paths'), links: new Table('links'), connections: new Table('connections'),
                events: new Table('events', 0), details: new Table('details', 0)};
const searchBox = /** @type {HTMLInputElement} */ (part('#search'));

/** @type {Status} */
let latest = {role: ''};
/**
 * Newest first.
 * @type {Episode[]}
 */
let episodes = [];
/**
 * Each link's or path's highest delay, fading, so that one with bursts keeps its rank.
 * @type {Map<string, number>}
 */
let ranks = new Map();
/** What is charted until the user chooses. It is settled as soon as there is anything bad to show. */
let offered = {key: '', isSettled: false};
let detailed = '';

function choice() {
  const chosen = new URLSearchParams(location.hash.slice(1));
  const span = chosen.get('span') ?? '';
  return {key: chosen.get('of') ?? offered.key, span: SPANS.has(span) ? span : '2m'};
}

/** @param {string} key @param {string} span */
function choose(key, span) {
  history.replaceState(null, '', `#${new URLSearchParams({of: key, span})}`);
  show();
  refreshChart().catch(showSilence);
}

/** @param {string} address */
async function ask(address) {
  const giveUp = new AbortController();
  setTimeout(() => giveUp.abort(), 5e3);
  return (await fetch(address, {cache: 'no-store', signal: giveUp.signal})).json();
}

/**
 * That of `pricemark run` has its agent's and its receiver's inside.
 * @param {Status} status @returns {Status}
 */
function flattened(status) {
  const {agent, receiver} = status;
  const links = (agent ?? status).links?.filter(link => agent?.expects_queues !== false || link.qdisc !== 'none');
  return {...agent, ...receiver, ...status, links, troubles: [status, receiver, agent].flatMap(each => each?.troubles ?? [])};
}

function everything() {
  return [...sidesOf(latest.lines ?? []), ...latest.links ?? [], ...latest.paths ?? []];
}

/** @param {Link | Path | LineSide} entry */
function delayOf(entry) {
  return 'wait' in entry ? entry.wait.seconds ?? -1 : entry.delay_seconds ?? entry.load_ratio ?? -1;
}

/** @template {Link | Path | LineSide} T @param {T[] | undefined} entries */
function worstFirst(entries) {
  return [...entries ?? []].sort((a, b) => (ranks.get(keyOf(b)) ?? -1) - (ranks.get(keyOf(a)) ?? -1));
}

function remember() {
  const entries = everything();
  ranks = new Map(entries.map(entry => [keyOf(entry), Math.max(delayOf(entry), 0.98 * (ranks.get(keyOf(entry)) ?? -1))]));
  if (offered.isSettled)
    return;
  const [line] = worstFirst(sidesOf(latest.lines ?? []));
  const worst = line ?? worstFirst(entries)[0];
  const bad = worst && delayOf(worst) >= (latest.event_delay_seconds ?? 0) ? worst : episodes[0];
  if (bad || (worst && !ranks.has(offered.key)))
    offered = {key: keyOf(bad ?? worst), isSettled: bad !== undefined};
}

/** @param {Row} row @param {string} key @returns {Row} */
function choosing(row, key, start = Date.now() / 1e3) {
  const reaches = (/** @type {string} */ span) => (SPANS.get(span) ?? 0) > Date.now() / 1e3 - start;
  const spanFor = () => [choice().span, ...SPANS.keys()].find(reaches) ?? '90d';
  return {...row, choose: () => choose(key, spanFor()), isChosen: row.key === choice().key};
}

function showConnections() {
  const {steered, competing, unpriced} = latest.connections ?? {};
  const rows = [['Steered by a price', steered], ['Competing, behind a queue or after a loss', competing], ['Without a price', unpriced]];
  tables.connections.show([{heading: 'State'}, {heading: 'Count'}], rows.map(row => ({key: String(row[0]), cells: row.map(String)})));
  const all = steered + competing + unpriced;
  return all > 0 ? `${steered} of ${all} connections are steered.` : 'No connection has chosen the congestion control "pricemark".';
}

/** Returns the headline. */
function showQueues() {
  const search = searchBox.value.trim();
  const least = latest.event_delay_seconds ?? 0;
  const [links, paths] = [worstFirst(latest.links), worstFirst(latest.paths)];
  tables.lines.show(LINE_COLUMNS, sidesOf(latest.lines ?? []).map(side => choosing(lineRow(side), keyOf(side))), {search});
  tables.paths.show(PATH_COLUMNS, paths.map(path => choosing(pathRow(path), keyOf(path))), {search, unlisted: latest.hidden_paths});
  if (!latest.links)
    tables.links.show(BOTTLENECK_COLUMNS, bottleneckRows(paths), {search});
  else
    tables.links.show(LINK_COLUMNS, links.map(link => choosing(linkRow(link), keyOf(link))), {search});
  tables.events.show(EVENT_COLUMNS, episodes.map(event => choosing(eventRow(event), keyOf(event), event.start)), {search});

  const {key} = choice();
  const entry = everything().find(each => keyOf(each) === key);
  const facts = entry === undefined ? [] : 'line' in entry ? lineFacts(entry) : 'dev' in entry ? linkFacts(entry) : pathFacts(entry);
  setText(part('#details h2'), entry ? `More on ${titleOf(entry)}` : '');
  tables.details.show([{heading: '', width: 11}, {heading: ''}], facts.map(cells => ({key: cells[0], cells})), {isRenewed: key !== detailed});
  detailed = key;

  const present = latest.headline?.replace(/ -> /, ' → ') ?? (linksHeadline(links, least) || "No queue is seen at this host's own links.");
  return episodes.length === 0 || episodes.some(event => event.is_ongoing) ? present : `${present} ${eventHeadline(episodes[0])}`;
}

function show() {
  document.title = `pricemark ${latest.role}`;
  part('main').hidden = false;
  searchBox.hidden = part('#words').hidden = latest.connections !== undefined;
  setText(part('#role'), `${latest.role} at ${location.host}`);
  setText(part('#settings'), `Marks are ${latest.scheme}. The shared settings have the fingerprint ${latest.fingerprint}.`);
  const headline = latest.connections ? showConnections() : showQueues();
  setText(part('#headline'), headline);

  const problems = (latest.links ?? []).filter(link => link.problem).slice(0, 5).map(link => `${link.dev} ${link.problem}`);
  const notes = [...troubleWords(latest), ...problems].filter(note => !headline.includes(note));
  const list = part('#notes');
  notes.forEach((note, i) => setText(list.children[i] ?? list.appendChild(document.createElement('li')), `Note: ${note}.`));
  [...list.children].slice(notes.length).forEach(item => item.remove());
}

async function refreshChart() {
  const {key, span} = choice();
  const past = key && !latest.connections ? await ask(`history?${new URLSearchParams({of: key, since: span})}`) : null;
  if (key !== choice().key || span !== choice().span)
    return;
  part('#chart').hidden = past === null;
  document.querySelectorAll('button').forEach(button => {
    button.setAttribute('aria-pressed', String(button.value === span));
    button.hidden = button.classList.contains('stored') && !latest.is_stored;
  });
  const entry = [...everything(), ...episodes].find(each => keyOf(each) === key);
  if (past)
    showChart(entry ? titleOf(entry) : key.replace(' ', ' → '), past);
}

/** Old figures must not pass for present ones. */
function showSilence() {
  part('main').hidden = true;
  part('#headline').textContent = 'The daemon does not answer. This page keeps trying.';
}

async function refresh() {
  const start = Date.now();
  try {
    if (!document.hidden) {
      latest = flattened(await ask('status'));
      episodes = latest.connections ? [] : (await ask(`events?since=${latest.is_stored ? 90 : 1}d&most=200`)).events.reverse();
      remember();
      show();
      await refreshChart();
    }
  } catch {
    showSilence();
  }
  // A daemon with many paths takes a while over its answer, and should spend little of its time on that.
  setTimeout(refresh, Math.min(Math.max(PERIOD_MS, 10 * (Date.now() - start)), 8 * PERIOD_MS));
}

searchBox.oninput = show;
document.querySelectorAll('button').forEach(button => button.onclick = () => choose(choice().key, button.value));
refresh();
