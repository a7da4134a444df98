// The chart of one line's, link's or path's delay, which dygraphs draws.

/** @type {?Dygraph} */
let plot = null;
/**
 * What is drawn behind the curves: stretches of time in ms, each with its colour.
 * @type {[number, number, string][]}
 */
let bands = [];

const CURVES = {peak: {fillGraph: true, fillAlpha: 0.25, strokeWidth: 0}, mean: {strokeWidth: 2}};

/** @param {string} name of a variable in page.css */
function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name).trim();
}

/** @param {(from: number, to: number) => void} zoom */
function newPlot(zoom) {
  return new Dygraph(part('#plot'), [[new Date(), null, null]], {
    legend: 'never', stepPlot: true, includeZero: true, rightGap: 16, gridLineColor: '#888',
    gridLineWidth: 0.2, axisLineColor: '#888', axisLabelFontSize: 13, highlightCircleSize: 0,
    labels: ['time', 'peak', 'mean'], series: CURVES,
    axes: {x: {pixelsPerLabel: 80}, y: {axisLabelWidth: 58, pixelsPerLabel: 40, axisLabelFormatter: milliseconds}},
    // A finger scrolls the page.
    interactionModel: {mousedown: Dygraph.defaultInteractionModel.mousedown, willDestroyContextMyself: true},
    zoomCallback: (/** @type {number} */ from, /** @type {number} */ to) => zoom(from / 1e3, to / 1e3),
    underlayCallback: (/** @type {CanvasRenderingContext2D} */ canvas, /** @type {{y: number, h: number}} */ area, /** @type {Dygraph} */ graph) => {
      for (const [from, to, fill] of bands) {
        canvas.fillStyle = fill;
        const left = Math.floor(graph.toDomXCoord(from));
        canvas.fillRect(left, area.y, Math.max(Math.ceil(graph.toDomXCoord(to)) - left, 2), area.h);
      }
    },
  });
}

/**
 * @param {string} title @param {Past} past @param {[number, number]} times @param {Episode | undefined} event
 * @param {(from: number, to: number) => void} zoom
 */
function showChart(title, past, [from, to], event, zoom) {
  const {start, step_seconds: step, mean_delay_seconds: means, peak_delay_seconds: peaks} = past;
  const at = (/** @type {number} */ index) => 1e3 * (start + index * step);
  /** @param {(index: number) => boolean} isShaded @param {string} fill @returns {[number, number, string][]} */
  const shaded = (isShaded, fill) => means.flatMap((_, i) => isShaded(i) ? [[at(i), at(i + 1), fill]] : []);
  const off = shaded(i => past.ran_ratio[i] === 0 && means[i] === null && i < past.ran_ratio.length - 1, colour('--off'));
  const down = shaded(i => (past.down_ratio[i] ?? 0) > 0, colour('--down'));
  bands = [...off, ...down];
  if (event)
    bands.push([1e3 * event.start, 1e3 * (event.start + event.seconds), '#e8a31755']);

  // Each step lasts until the next point, so the last one needs another.
  const rates = past.shaper_bits_per_second ?? [];
  const isShaped = means.length > 0 && rates.some(rate => rate !== null);
  const columns = isShaped ? [peaks, means, rates] : [peaks, means];
  const points = [...means, ...means.slice(-1)].map((_, i) => [new Date(at(i)), ...columns.map(values => values[Math.min(i, means.length - 1)] ?? null)]);
  const rateAxis = {axisLabelWidth: 84, axisLabelFormatter: bitRate, valueRange: [0, 1.15 * Math.max(...rates.map(rate => rate ?? 0))],
                    independentTicks: true, pixelsPerLabel: 40, drawAxis: isShaped};
  plot ??= newPlot(zoom);
  plot.resize();
  plot.updateOptions({file: points.length > 0 ? points : [[new Date(1e3 * from), null, null]], dateWindow: [1e3 * from, 1e3 * to],
                      valueRange: [0, 1.15 * Math.max(...peaks.map(peak => peak ?? 0), 0.004)], colors: ['--line', '--line', '--rate'].map(colour),
                      labels: ['time', 'peak', 'mean', 'shaper'].slice(0, columns.length + 1), axes: {y2: rateAxis},
                      series: {...CURVES, shaper: {axis: 'y2', strokeWidth: 1.5, strokePattern: [6, 3]}}});
  setText(part('#charted'), `Delay of ${title}`);
  setText(part('#legend'), past.problem ? `There is no history: ${past.problem}.` : means.length === 0
      ? 'There is no history of this time: no delay was known, or 64 others had more.'
      : `The line is the mean of each ${step < 120 ? `${step} s` : duration(step)}, and the shade its peak. ` +
        `${isShaped ? 'Dashed: the shaper’s rate. ' : ''}${event ? 'Yellow: the event. ' : ''}` +
        `${off.length > 0 ? 'Grey: not running. ' : ''}${down.length > 0 ? 'Red: down. ' : ''}Drag to zoom. Times are in ${zone(to)}.`);
}
