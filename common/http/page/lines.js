// The lines of `pricemark run`, with a row for each direction.

/** @type {Column[]} */
const LINE_COLUMNS = [{heading: 'Line', width: 13}, {heading: 'Wait', width: 7}, {heading: 'Rate', width: 8}, {heading: 'Lately filled by'}];

/** @param {Line[]} lines @returns {LineSide[]} */
function sidesOf(lines) {
  return lines.flatMap(line => /** @type {const} */ (['up', 'down']).map(direction =>
    ({...line[direction], dev: line.dev, at: line.at, host: line.host, direction, line})));
}

/** @param {LineSide} side @returns {Row} */
function lineRow(side) {
  const filler = side.line.is_providers && side.wait.verdict !== 'calm' ? 'the provider: we send little' : topFiller(side.fillers, true);
  return {
    key: rowKey(side),
    cells: [titleOf(side, true), side.line.is_down ? 'outage' : waitWords(side), bitRate(side.bits_per_second), filler],
    searchable: fillerLines(side.fillers),
  };
}

/** @param {LineSide} side @returns {Fact[]} */
function lineFacts({wait, fillers, line, shaper}) {
  /** @type {Fact[]} */
  const shaped = shaper?.text ? [['Shaper', `${shaper.text} (${shaper.qdisc}).`]] : [];
  return [
    ['Wait', `${wait.text}.`],
    ...shaped,
    ['Lately filled by', fillerLines(fillers)],
    ['Far hosts measured', String(line.far_hosts)],
    ['Pinged', line.pings.map(({host, answers}) => answers ? host : `${host} (no answer)`).join(', ') || NONE],
  ];
}
