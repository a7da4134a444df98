// Tables that stay still while someone uses them. Text only ever goes into textContent, so that names stay text.

/**
 * @typedef {{heading: string, width?: number, isMinor?: boolean}} Column  in em; a phone leaves out the minor ones
 * @typedef {{key: string, cells: string[], oldCell?: number, searchable?: string, choose?: () => void, isChosen?: boolean,
 *     target?: {cell: number, choose: () => void}}} Row  `target` is a cell that leads elsewhere
 * @typedef {string[]} Fact  a heading and its text
 */

const MOST_ROWS = 50;
const SORT_PERIOD_MS = 5e3;

/** When the pointer last moved. It may be on its way to a row. */
let pointedAt = 0;
addEventListener('pointermove', () => pointedAt = Date.now());

/** @param {string} selector */
function part(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/** @param {Node} node */
function isSelected(node) {
  const selection = getSelection();
  return selection?.isCollapsed === false && selection.containsNode(node, true);
}

/**
 * Text that someone has selected is left as it is.
 * @param {Element} element @param {string} text
 */
function setText(element, text) {
  if (element.textContent !== text && !(element.textContent && isSelected(element)))
    element.textContent = text;
}

/** @param {HTMLElement | SVGElement} element @param {?(() => void)} choose */
function makeChoosable(element, choose) {
  const act = (/** @type {Event} */ event) => {
    event.preventDefault();
    event.stopPropagation();
    choose?.();
  };
  element.onclick = choose && (event => isSelected(element) ? undefined : act(event));
  element.onkeydown = choose && (event => event.key === 'Enter' || event.key === ' ' ? act(event) : undefined);
}

/** @param {HTMLTableRowElement} element @param {Row} row @param {Column[]} columns */
function fillRow(element, row, columns) {
  columns.forEach(({heading, isMinor}, i) => {
    const cell = element.cells[i] ?? element.insertCell();
    setText(cell, row.cells[i] ?? NONE);
    cell.dataset.heading = heading;
    cell.title = row.cells[i] ?? '';
    const target = row.target?.cell === i ? row.target.choose : null;
    cell.classList.toggle('target', target !== null);
    makeChoosable(cell, target);
    cell.classList.toggle('minor', isMinor === true);
    cell.classList.toggle('old', row.oldCell === i);
  });
  if (!row.choose)
    return;
  element.tabIndex = 0;
  element.setAttribute('aria-current', String(row.isChosen));
  makeChoosable(element, row.choose);
}

class Table {
  /**
   * With no `sortPeriod`, the order is kept only while the table is in use.
   * @param {string} id
   */
  constructor(id, sortPeriod = SORT_PERIOD_MS) {
    this.section = part(`#${id}`);
    this.body = /** @type {HTMLTableSectionElement} */ (part(`#${id} tbody`));
    this.sortPeriod = sortPeriod;
    this.sortedAt = 0;
    this.search = '';
    /** @type {Map<string, HTMLTableRowElement>} */
    this.elements = new Map();
  }

  isInUse() {
    return this.section.matches(':hover') || this.body.querySelector(':focus-visible') !== null || isSelected(this.body) ||
        Date.now() - pointedAt < 2e3;
  }

  /** @param {Column[]} columns */
  showHeadings(columns) {
    const head = /** @type {HTMLTableSectionElement} */ (this.section.querySelector('thead'));
    if (head.rows.length > 0)
      return;
    head.insertRow().append(...columns.map(({heading, width}) => {
      const cell = Object.assign(document.createElement('th'), {textContent: heading});
      cell.style.width = width ? `${width}em` : '';
      return cell;
    }));
  }

  /** @param {Row[]} rows */
  arrange(rows) {
    const wanted = new Set(rows.map(row => row.key));
    for (const [key, element] of this.elements)
      if (!wanted.has(key) && this.elements.delete(key))
        element.remove();
    rows.forEach((row, i) => {
      const element = this.elementOf(row);
      if (this.body.rows[i] !== element)
        this.body.insertBefore(element, this.body.rows[i]);
    });
    this.sortedAt = Date.now();
  }

  /**
   * A new one goes last.
   * @param {Row} row
   */
  elementOf(row) {
    const element = this.elements.get(row.key) ?? this.body.insertRow();
    this.elements.set(row.key, element);
    return element;
  }

  /**
   * `isRenewed` has the rows sorted even while the table is in use, since the user has asked for others.
   * @param {Column[]} columns @param {Row[]} all in the order wanted
   */
  show(columns, all, {unlisted = 0, search = '', isRenewed = false} = {}) {
    const words = folded(search).split(/\s+/);
    const rows = all.filter(row => words.every(word => folded(`${row.cells} ${row.searchable}`).includes(word)));
    const first = rows.slice(0, MOST_ROWS);
    const isDue = Date.now() - this.sortedAt >= this.sortPeriod || this.elements.size === 0;
    if (isRenewed || search !== this.search || (isDue && !this.isInUse()))
      this.arrange(first);
    this.search = search;
    this.showHeadings(columns);
    first.filter(() => this.elements.size < 2 * MOST_ROWS).forEach(row => this.elementOf(row));
    const byKey = new Map(all.map(row => [row.key, row]));
    // A row that has gone keeps its place, but not its figures.
    for (const [key, element] of this.elements)
      fillRow(element, byKey.get(key) ?? {key, cells: [element.cells[0].textContent ?? ''], oldCell: 0}, columns);
    const more = unlisted + rows.filter(row => !this.elements.has(row.key)).length;
    this.section.hidden = all.length === 0 && this.elements.size === 0;
    setText(part(`#${this.section.id} p`), rows.length === 0 && search ? 'Nothing fits the search.' : more > 0 ? `${more} more are not shown.` : '');
  }
}
