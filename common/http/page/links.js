// An agent's links.

/** @type {Column[]} */
const LINK_COLUMNS = [{heading: 'Link', width: 13}, {heading: 'Wait', width: 5.5}, {heading: 'Sends', width: 14},
                      {heading: 'Lately filled by'}, {heading: 'Most used by'}];

/** @param {Link} link */
function linkRates(link) {
  return bitRate(link.sent_bits_per_second) + (link.rate_bits_per_second == null ? '' : ` of ${bitRate(link.rate_bits_per_second)}`);
}

/** @param {Link} link @returns {Row} */
function linkRow(link) {
  return {
    key: keyOf(link),
    cells: [titleOf(link), meaning(link), linkRates(link), topFiller(link.fillers, true), topFiller(link.users, true)],
    searchable: fillerLines([...link.fillers ?? [], ...link.users ?? []]),
  };
}

/** @param {Link} link @returns {Fact[]} */
function linkFacts(link) {
  const fillersOf = (/** @type {Queue} */ queue) => queue.fillers ? fillerLines(queue.fillers) : 'not known';
  return [
    ...(link.problem ? [['Problem', `${link.dev} ${link.problem}.`]] : []),
    ['Lately filled by', fillersOf(link)],
    ['Used by, in bytes', link.users ? fillerLines(link.users) : 'not known'],
    ...link.classes.map(each => [`Class ${each.class}`,
                                 `${meaning(each)} at ${bitRate(each.rate_bits_per_second)}, filled by\n${fillersOf(each)}`]),
    ...signalFacts(link.signals),
    ['Price', link.price?.toFixed(3) ?? NONE],
    ['Kind of queue', link.qdisc || NONE],
    ...(link.link_id === undefined ? [] : [['Link id', String(link.link_id)]]),
  ];
}

/**
 * Empty if none is slow.
 * @param {Link[]} links worst first @param {number} least
 */
function linksHeadline(links, least) {
  const priced = links.filter(link => link.price != null);
  if (priced.length === 0)
    return links.length === 0 ? 'No link is being watched.' : `No link has a known delay: ${links[0].dev} ${links[0].problem}.`;
  const slow = priced.find(link => (link.delay_seconds ?? 0) >= least);
  if (slow)
    return `${titleOf(slow)} is slow: packets wait ${meaning(slow)}.${blame(slow.fillers, 'is')}`;
  return priced[0].load_ratio == null ? '' : `The busiest link is ${titleOf(priced[0])}, with ${meaning(priced[0])}.`;
}
