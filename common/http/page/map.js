// The map. Its nodes stand as a tree from left to right, a leaf to a row, so no label hides another and none moves.

const MAP_ROW = 26;
const MAP_COLUMN = 170;

let drawnMap = '';

/** @param {string} tag @param {Record<string, number | string>} attributes */
function shape(tag, attributes, text = '') {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes))
    element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/** @param {NetworkMap} map */
function placesOf({nodes, edges}) {
  /** @type {Map<string, string[]>} */
  const neighbours = new Map(nodes.map(({id}) => [id, []]));
  for (const {from, to} of edges) {
    neighbours.get(from)?.push(to);
    neighbours.get(to)?.push(from);
  }
  /** @type {Map<string, {x: number, y: number}>} */
  const places = new Map();
  const degree = (/** @type {string} */ id) => neighbours.get(id)?.length ?? 0;
  let rows = 0;
  for (const root of [...neighbours.keys()].sort((a, b) => degree(b) - degree(a)).filter(id => degree(id) > 0)) {
    if (places.has(root))
      continue;
    /** @type {Map<string, string[]>} */
    const children = new Map([[root, []]]);
    for (const [id, its] of children)
      for (const next of (neighbours.get(id) ?? []).filter(each => !children.has(each))) {
        its.push(next);
        children.set(next, []);
      }
    /** @param {string} id @param {number} depth @returns {number} */
    const place = (id, depth) => {
      const below = (children.get(id) ?? []).map(child => place(child, depth + 1));
      const y = below.length > 0 ? (below[0] + below[below.length - 1]) / 2 : MAP_ROW * ++rows;
      places.set(id, {x: (depth + 0.9) * MAP_COLUMN, y});
      return y;
    };
    place(root, 0);
    rows += 0.5;
  }
  // Those that nothing is known to join stand in rows of their own.
  nodes.filter(({id}) => degree(id) === 0).forEach(({id}, i) => places.set(id, {x: 12 + i % 6 * MAP_COLUMN, y: MAP_ROW * (i % 6 === 0 ? ++rows : rows)}));
  return places;
}

/** @param {Edge} edge */
function worstWay({ways}) {
  return [...ways].sort((a, b) => (b.seconds ?? -1) - (a.seconds ?? -1))[0];
}

/** @param {NetworkMap} map */
function drawMap(map) {
  const places = placesOf(map);
  const at = (/** @type {string} */ id) => places.get(id) ?? {x: 0, y: 0};
  const edges = map.edges.map(edge => {
    const [a, b] = [at(edge.from), at(edge.to)].sort((one, other) => one.x - other.x);
    const bend = a.x === b.x ? a.x - 40 : (a.x + b.x) / 2;
    const d = `M${a.x},${a.y}C${bend},${a.y} ${bend},${b.y} ${b.x},${b.y}`;
    const group = shape('g', {role: 'button', 'aria-label': `${edge.from} and ${edge.to}`});
    group.append(shape('path', {d, class: 'reach'}), shape('path', {d}), shape('text', {x: b.x - 12, y: b.y - 6, 'text-anchor': 'end'}));
    return group;
  });
  const nodes = map.nodes.map(({id, label, kind}) => {
    const group = shape('g', {class: `node ${kind}`, transform: `translate(${at(id).x},${at(id).y})`});
    const text = (label.length > 20 ? `${label.slice(0, 19)}…` : label) + (kind === 'unheard' ? ' (not heard)' : '');
    const hasRoom = map.edges.every(({from, to}) => (from !== id && to !== id) || at(from === id ? to : from).x <= at(id).x);
    group.append(shape('title', {}, label), shape('circle', {r: 5}),
                 shape('text', hasRoom ? {x: 9, y: 4} : {x: 2, y: 19, 'text-anchor': 'end'}, text));
    return group;
  });
  const svg = part('#map svg');
  svg.setAttribute('width', String(Math.max(...[...places.values()].map(({x}) => x)) + MAP_COLUMN));
  svg.setAttribute('height', String(Math.max(...[...places.values()].map(({y}) => y)) + MAP_ROW));
  svg.replaceChildren(...edges, ...nodes);
}

/** @param {NetworkMap | undefined} map */
function showMap(map) {
  part('#map').hidden = !map || map.nodes.length < 2;
  if (!map || map.nodes.length < 2)
    return;
  const outline = JSON.stringify([map.nodes, map.edges.map(({from, to}) => [from, to])]);
  if (outline !== drawnMap)
    drawMap(map);
  drawnMap = outline;
  map.edges.forEach((edge, i) => {
    const group = /** @type {SVGElement} */ (part('#map svg').children[i]);
    const way = worstWay(edge);
    const wait = way?.seconds ?? -1;
    group.setAttribute('class', `edge ${edge.kind} ${wait >= 0.05 ? 'bad' : wait >= 0.005 ? 'slow' : wait >= 0 ? 'calm' : 'unknown'}`);
    group.setAttribute('tabindex', wait >= 0.005 ? '0' : '-1');
    setText(group.children[2], wait >= 0.005 ? milliseconds(wait) : '');
    makeChoosable(group, () => way && chooseSeries({dev: way.of, at: way.at}));
  });
}
