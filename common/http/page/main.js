// Shows the view of a daemon or a hub, and keeps asking for it.

const PERIOD_MS = 500;

const tables = {lines: new Table('lines'), paths: new Table('paths'), links: new Table('links'), connections: new Table('connections'),
                daemons: new Table('daemons', 0), events: new Table('events', 0), episode: new Table('episode', 0), details: new Table('details', 0)};
const searchBox = /** @type {HTMLInputElement} */ (part('#search'));
/** @type {LastAnswer<Past>} */
const lastHistory = new LastAnswer('history');
/** @type {LastAnswer<{events: Episode[]}>} */
const lastEvents = new LastAnswer('events');

/** @type {View} */
let latest = {role: ''};
/**
 * Those of the chart's times, where the view's own may not reach so far back.
 * @type {Episode[]}
 */
let earlierEpisodes = [];
/**
 * Each one's highest delay, fading, so that one with bursts keeps its rank.
 * @type {Map<string, number>}
 */
let ranks = new Map();
let detailed = '';

const present = () => latest.time ?? Date.now() / 1e3;
const isHub = () => latest.role === 'hub';

function everything() {
  return [...sidesOf(latest.lines ?? []), ...latest.links ?? [], ...latest.paths ?? []];
}

/** Newest first; for fixed times, only theirs. */
function episodes() {
  const [from, to] = choice().times ?? [0, Infinity];
  return [...new Map([...earlierEpisodes, ...latest.events ?? []].map(event => [`${event.at ?? ''} ${event.id}`, event])).values()]
      .filter(event => event.start <= to && event.start + event.seconds >= from).sort((a, b) => b.start - a.start);
}

function chosenEpisode() {
  return episodes().find(event => String(event.id) === choice().event);
}

/** @param {Link | Path | LineSide} entry */
function delayOf(entry) {
  return 'wait' in entry ? entry.wait.seconds ?? -1 : entry.delay_seconds ?? entry.load_ratio ?? -1;
}

/** @template {Link | Path | LineSide} T @param {T[] | undefined} entries */
function worstFirst(entries) {
  return [...entries ?? []].sort((a, b) => (ranks.get(rowKey(b)) ?? -1) - (ranks.get(rowKey(a)) ?? -1));
}

function remember() {
  const entries = everything();
  ranks = new Map(entries.map(entry => [rowKey(entry), Math.max(delayOf(entry), 0.98 * (ranks.get(rowKey(entry)) ?? -1))]));
  if (offered.isSettled)
    return;
  const worst = worstFirst(isHub() ? [] : sidesOf(latest.lines ?? []))[0] ?? worstFirst(entries)[0];
  const bad = worst && delayOf(worst) >= (latest.event_delay_seconds ?? 0.005) ? worst : episodes()[0];
  if (bad || (worst && !entries.some(entry => keyOf(entry) === offered.of && (entry.at ?? '') === offered.at)))
    offered = {of: keyOf(bad ?? worst), at: (bad ?? worst).at ?? '', isSettled: bad !== undefined};
}

/** @template {Placed} T @param {T[]} entries @param {(entry: T) => Row} rowOf @returns {Row[]} */
function choosable(entries, rowOf) {
  return entries.map(entry => ({...rowOf(entry), choose: () => chooseSeries(entry), isChosen: isChosen(entry)}));
}

function showConnections() {
  const {steered, competing, unpriced} = latest.connections ?? {};
  const rows = [['Steered by a price', steered], ['Competing, behind a queue or after a loss', competing], ['Without a price', unpriced]];
  tables.connections.show([{heading: 'State'}, {heading: 'Count'}], rows.map(row => ({key: String(row[0]), cells: row.map(String)})));
  const all = steered + competing + unpriced;
  return all > 0 ? `${steered} of ${all} connections are steered.` : 'No connection has chosen the congestion control "pricemark".';
}

/** @param {Table} table @param {string} heading @param {Fact[]} facts @param {boolean} isRenewed */
function showFacts(table, heading, facts, isRenewed) {
  setText(part(`#${table.section.id} h2`), heading);
  table.show([{heading: '', width: 11}, {heading: ''}], facts.map(cells => ({key: cells[0], cells})), {isRenewed});
}

function showChosen() {
  const event = chosenEpisode();
  const entry = choice().times ? undefined : everything().find(isChosen); // the present's figures say nothing of that time
  const key = `${location.hash} ${entry && rowKey(entry)} ${event?.id}`;
  showFacts(tables.episode, event ? `The event on ${titleOf(event)}` : '', event ? eventFacts(event) : [], key !== detailed);
  showFacts(tables.details, entry ? `More on ${titleOf(entry)}` : '',
            !entry ? [] : 'line' in entry ? lineFacts(entry) : 'wait' in entry ? pathFacts(entry) : linkFacts(entry), key !== detailed);
  detailed = key;
}

/** Returns the headline. */
function showQueues() {
  const search = searchBox.value.trim();
  const [links, paths] = [worstFirst(latest.links), worstFirst(latest.paths)];
  tables.lines.show(LINE_COLUMNS, choosable(sidesOf(latest.lines ?? []), lineRow), {search});
  tables.paths.show(PATH_COLUMNS, choosable(paths, pathRow), {search, unlisted: latest.hidden_paths});
  if (latest.role === 'receiver')
    tables.links.show(BOTTLENECK_COLUMNS, bottleneckRows(paths), {search});
  else
    tables.links.show(linkColumns(isHub()), choosable(links, link => linkRow(link, isHub())), {search, unlisted: latest.hidden_links});
  tables.daemons.show([{heading: 'Host', width: 13}, {heading: 'State', width: 9}, {heading: 'Why'}], (latest.daemons ?? [])
      .filter(({state}) => state !== 'up').map(({host, at, state, problem}) => ({key: at, cells: [host, state.replace('_', ' '), problem]})), {search});
  const chosen = chosenEpisode();
  tables.events.show(EVENT_COLUMNS, episodes().map(event => ({...eventRow(event), choose: () => chooseEvent(event), isChosen: event === chosen})),
                     {search, isRenewed: !detailed.startsWith(`${location.hash} `)});
  setText(part('#events h2'), `Events${choice().times ? ' of the chart’s times' : ''}, newest first, in ${zone(present())}`);
  showChosen();
  showMap(latest.map);

  const now = latest.headline?.replace(/ -> /g, ' → ') ?? (linksHeadline(links, latest.event_delay_seconds ?? 0) || "No queue is seen at this host's own links.");
  const events = latest.events ?? [];
  const isTroubled = events.some(event => event.is_ongoing) || paths.some(({wait}) => wait.verdict === 'slow');
  return events.length === 0 || isTroubled ? now : `${now} ${eventHeadline(events[events.length - 1])}`;
}

function show() {
  document.title = `pricemark ${latest.role}`;
  part('main').hidden = false;
  part('#login').hidden = true;
  searchBox.hidden = part('#words').hidden = latest.connections !== undefined;
  setText(part('#role'), `${latest.role} ${isHub() ? `of ${latest.daemons?.length} daemons` : `at ${location.host}`}`);
  setText(part('#settings'), latest.scheme ? `Marks are ${latest.scheme}. The shared settings have the fingerprint ${latest.fingerprint}.` : '');
  const headline = latest.connections ? showConnections() : showQueues();
  setText(part('#headline'), headline);

  const problems = (latest.links ?? []).filter(link => link.problem && !(isHub() && link.qdisc === 'none')).slice(0, 5)
      .map(link => `${link.host ? link.title : link.dev} ${link.problem}`);
  const notes = [...troubleWords(latest), ...problems].filter(note => !headline.includes(note));
  const list = part('#notes');
  notes.forEach((note, i) => setText(list.children[i] ?? list.appendChild(document.createElement('li')), `Note: ${note}.`));
  [...list.children].slice(notes.length).forEach(item => item.remove());
}

/**
 * A hub asks a daemon for a history only once. From there on, the present of each view is added to it.
 * @param {Past} past
 */
function addPresent(past) {
  const entry = everything().find(isChosen);
  const delay = entry && !('wait' in entry && entry.wait.verdict === 'unknown') && delayOf(entry) >= 0 ? delayOf(entry) : null;
  const {mean_delay_seconds: means, peak_delay_seconds: peaks} = past;
  if (means.length === 0)
    Object.assign(past, {start: present(), step_seconds: past.step_seconds ?? 1});
  while (past.start + means.length * past.step_seconds <= present() && means.length < 1e5)
    [means, peaks].forEach(values => values.push(past.start + (values.length + 2) * past.step_seconds > present() ? delay : null));
  const last = means.length - 1;
  if (delay !== null)
    [means[last], peaks[last]] = [means[last] ?? delay, Math.max(peaks[last] ?? 0, delay)];
  const old = Math.max(means.length - 400, 0);
  [means, peaks, past.ran_ratio, past.down_ratio, past.shaper_bits_per_second ?? []].forEach(values => values.splice(0, old));
  past.start += old * past.step_seconds;
}

async function refreshPast() {
  const [address, chosen] = [location.hash, choice()];
  const isMoving = !isHub() && timesOf(chosen, present())[1] >= present() - 10;
  const reachesBack = chosen.times !== null || (SPANS.get(chosen.span) ?? 0) > 3600;
  const [past, found] = await Promise.all([
    chosen.of && !latest.connections ? lastHistory.get({of: chosen.of, at: chosen.at, ...queryFor(chosen)}, isMoving) : null,
    reachesBack ? lastEvents.get({...queryFor(chosen), most: '1000'}, false) : {events: []}]);
  if (address !== location.hash || chosen.of !== choice().of)
    return;
  if (found.events !== earlierEpisodes && found.events.length + earlierEpisodes.length > 0) {
    [earlierEpisodes, detailed] = [found.events, ''];
    show();
  }
  part('#chart').hidden = past === null;
  for (const button of /** @type {NodeListOf<HTMLButtonElement>} */ (document.querySelectorAll('#spans button'))) {
    button.setAttribute('aria-pressed', String(!chosen.times && button.value === chosen.span));
    button.hidden = button.classList.contains('stored') && !latest.is_stored && !isHub();
  }
  part('#hold').setAttribute('aria-pressed', String(chosen.times !== null));
  if (!past)
    return;
  if (isHub() && !chosen.times)
    addPresent(past);
  const entry = chosenEpisode() ?? [...everything(), ...episodes()].find(isChosen);
  showChart(entry ? titleOf(entry) : chosen.of.replace(' ', ' → '), past, timesOf(chosen, present()), chosenEpisode(),
            (from, to) => choose({times: [from, Math.max(to, from + 5)]}));
}

/**
 * Old figures must not pass for present ones.
 * @param {unknown} error
 */
function showSilence(error) {
  part('main').hidden = true;
  part('#login').hidden = !(error instanceof NeedsToken);
  part('#headline').textContent = !(error instanceof NeedsToken) ? 'The daemon does not answer. This page keeps trying.'
      : sessionStorage.getItem('token') ? 'That is not this daemon’s token.' : 'This daemon needs its token, which is in its --token-file.';
}

async function refresh() {
  const start = Date.now();
  try {
    if (!document.hidden) {
      latest = await ask('view', {search: folded(searchBox.value.trim())});
      remember();
      show();
      await refreshPast();
    }
  } catch (error) {
    showSilence(error);
  }
  // A daemon with many paths takes a while over its answer, and should spend little of its time on that.
  const isStarting = latest.daemons?.some(({state}) => state === 'starting');
  setTimeout(refresh, isStarting ? PERIOD_MS : Math.min(Math.max(PERIOD_MS, 10 * (Date.now() - start)), (isHub() ? 2 : 8) * PERIOD_MS));
}

/** @param {number} share of the chart's length, by which to move it */
function move(share) {
  const [from, to] = timesOf(choice(), present());
  const [start, end] = [from + share * (to - from), to + share * (to - from)];
  choose({times: end > present() + 1 ? null : [start, end], event: null});
}

searchBox.oninput = show;
onhashchange = () => {
  show();
  refreshPast().catch(showSilence);
};
document.querySelectorAll('#spans button').forEach(button =>
  button.addEventListener('click', () => choose({span: button.getAttribute('value') ?? '', times: null, event: null})));
part('#earlier').onclick = () => move(-0.75);
part('#later').onclick = () => move(0.75);
part('#hold').onclick = () => choice().times ? choose({times: null, event: null}) : move(0);
part('#login').onsubmit = event => {
  event.preventDefault();
  sessionStorage.setItem('token', /** @type {HTMLInputElement} */ (part('#login input')).value.replace(/[^!-~]/g, ''));
};
document.onselectionchange = () => part('#frozen').hidden = !isSelected(document.body);
refresh();
