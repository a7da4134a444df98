// The agents' links.

/** @param {boolean} isHub @returns {Column[]} */
function linkColumns(isHub) {
  return [{heading: 'Link', width: 15}, {heading: 'Wait', width: 5.5}, {heading: 'Sends', width: 14}, {heading: 'Lately filled by'},
          {heading: isHub ? 'Hurts' : 'Most used by'}];
}

/** @param {Link} link @param {number} most */
function hurtWords({hurts, hurt_paths: count}, most) {
  const some = hurts.slice(0, most).map(path => hostsName(path, true) + (path.is_inferred ? ' (inferred)' : ''));
  return some.join(', ') + (count > some.length ? ` and ${count - some.length} more` : '') || NONE;
}

/** @param {Link} link */
function linkRates(link) {
  return bitRate(link.sent_bits_per_second) + (link.rate_bits_per_second == null ? '' : ` of ${bitRate(link.rate_bits_per_second)}`);
}

/** @param {Link} link @param {boolean} isHub @returns {Row} */
function linkRow(link, isHub) {
  return {
    key: rowKey(link),
    cells: [titleOf(link), meaning(link), linkRates(link), topFiller(link.fillers, true), isHub ? hurtWords(link, 2) : topFiller(link.users, true)],
    searchable: fillerLines([...link.fillers ?? [], ...link.users ?? []]),
  };
}

/** @param {Link} link @returns {Fact[]} */
function linkFacts(link) {
  const fillersOf = (/** @type {Queue} */ queue) => queue.fillers ? fillerLines(queue.fillers) : 'not known';
  return [
    ...(link.problem ? [['Problem', `${link.dev} ${link.problem}.`]] : []),
    ['Lately filled by', fillersOf(link)],
    ...(link.hurt_paths > 0 ? [['Hurts', hurtWords(link, 10)]] : []),
    ...(link.users === undefined ? [] : [['Used by, in bytes', link.users ? fillerLines(link.users) : 'not known']]),
    ...(link.classes ?? []).map(each => [`Class ${each.class}`,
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
    return `${titleOf(slow)} is slow: packets wait ${meaning(slow)}.${blame(slow.fillers, false)}`;
  return priced[0].load_ratio == null ? '' : `The busiest link is ${titleOf(priced[0])}, with ${meaning(priced[0])}.`;
}
