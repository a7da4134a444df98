// The chart of one link's or path's delay. It is drawn at its true size, so that its labels can be read on any screen.

/** @param {string} tag @param {Record<string, number | string>} attributes */
function shape(tag, attributes, text = '') {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes))
    element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/**
 * The indexes of each run of known values.
 * @param {(?number)[]} values
 */
function stretches(values) {
  /** @type {number[][]} */
  const all = [[]];
  values.forEach((value, i) => value == null ? all.push([]) : all[all.length - 1].push(i));
  return all.filter(each => each.length > 0);
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is at least this.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find(each => each * power >= least) ?? 10);
}

/** @param {string} title @param {Past} past */
function showChart(title, past) {
  const {start, step_seconds: step, mean_delay_seconds: means, peak_delay_seconds: peaks} = past;
  const {width, height} = part('#chart svg').getBoundingClientRect();
  const highest = Math.max(...peaks.map(peak => peak ?? 0), 0.004);
  const grid = roundStep(highest / 4);
  const lines = Math.ceil(highest / grid);
  const span = means.length * step;
  const [left, right, top, bottom] = [64, width - 2, 10, height - 24];
  const x = (/** @type {number} */ time) => left + (right - left) * (time - start) / span;
  const y = (/** @type {?number} */ delay) => bottom - (bottom - top) * (delay ?? 0) / (lines * grid);
  const at = (/** @type {number} */ index) => x(start + index * step).toFixed(1);

  setText(part('#charted'), `Delay of ${title}`);
  part('#line').setAttribute('d', stretches(means)
      .map(run => `M${run.map(i => `${at(i + 0.5)},${y(means[i]).toFixed(1)}`).join('L')}h0`).join(''));
  part('#peaks').setAttribute('d', stretches(peaks)
      .map(run => `M${at(run[0])},${bottom}${run.map(i => `V${y(peaks[i]).toFixed(1)}H${at(i + 1)}`).join('')}V${bottom}Z`).join(''));
  const shade = (/** @type {string} */ id, /** @type {boolean[]} */ isShaded) => part(id).setAttribute('d',
      stretches(isShaded.map(each => each ? 1 : null)).map(run => `M${at(run[0])},${bottom}V${top}H${at(run[0] + run.length)}V${bottom}Z`).join(''));
  const off = means.map((_, i) => past.ran_ratio[i] === 0);
  const down = past.down_ratio.map(share => (share ?? 0) > 0);
  shade('#off', off);
  shade('#down', down);
  setText(part('#legend'), means.length === 0 ? 'There is no history: no delay is known, or 64 others have had more.'
      : `The line is the mean of each ${step < 120 ? `${step} s` : duration(step)}, and the shade its peak. ` +
        `${off.includes(true) ? 'Grey: not running. ' : ''}${down.includes(true) ? 'Red: down. ' : ''}Choose a row to chart it.`);

  const marks = [];
  for (let i = 0; i <= lines; i++)
    marks.push(shape('line', {x1: left, x2: right, y1: y(i * grid), y2: y(i * grid)}),
               shape('text', {x: left - 6, y: y(i * grid) + 4, 'text-anchor': 'end'}, milliseconds(i * grid)));
  const day = 86400;
  const tick = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, day / 8, day / 4, day / 2, day, 2 * day, 7 * day, 14 * day]
      .find(each => each / span * (right - left) >= 90) ?? 35 * day;
  const behind = 60 * new Date().getTimezoneOffset();
  for (let time = Math.ceil((start - behind) / tick) * tick + behind; span > 0 && x(time) < right - 30; time += tick)
    marks.push(shape('line', {x1: x(time), x2: x(time), y1: top, y2: bottom + 4}),
               shape('text', {x: x(time), y: height - 5, 'text-anchor': 'middle'},
                     tick >= day ? new Date((time + day / 2) * 1e3).toLocaleDateString(undefined, {month: 'short', day: 'numeric'})
                                 : new Date(time * 1e3).toTimeString().slice(0, tick < 60 ? 8 : 5)));
  part('#axes').replaceChildren(...marks);
}
