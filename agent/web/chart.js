// Values over time, as stacked bars or as lines, with a tip under the pointer. Dragging zooms.
import { fill, make, shape } from "./dom.js";
import { compact, number, printable, stamp, zoneOffset } from "./format.js";
import { zoomTo } from "./state.js";

/** @typedef {{name: string, colour: string, values: Map<number, number>}} Series its values are by step, from 0 */
/** @typedef {{start: number, step: number, count: number, series: Series[], isStacked: boolean}} Plot */

const [LEFT, RIGHT, TOP, BOTTOM] = [46, 8, 6, 20];
const WIDEST_BAR = 64;
const TICKS = [
  1,
  5,
  10,
  50,
  100,
  500,
  ...[1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800].map((seconds) => seconds * 1e3),
  ...[1, 2, 3, 6, 12, 24, 48, 168, 336, 720, 2160, 8760, 43800, 876000].map((hours) => hours * 3600e3),
];

/**
 * Returns the ends of the axis of values, and the distance between its lines.
 * @param {Plot} plot
 * @param {number} lines
 */
function scaleOf(plot, lines) {
  /** @type {Map<number, number>} */
  const sums = new Map();
  let [low, high] = [0, 0];
  for (const { values } of plot.series) {
    for (const [index, value] of values) {
      sums.set(index, value + (plot.isStacked ? (sums.get(index) ?? 0) : 0));
      [low, high] = [Math.min(low, value), Math.max(high, sums.get(index) ?? 0)];
    }
  }
  const rough = Math.max((high - low || 1) / lines, plot.isStacked ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  return { low: Math.floor(low / gap) * gap, high: Math.max(high, gap), gap };
}

/**
 * @param {Plot} plot
 * @param {(index: number) => number} x
 * @param {number} height
 */
function timeLabels(plot, x, height) {
  const length = plot.count * plot.step;
  const tick = TICKS.find((each) => x(each / plot.step) - x(0) >= 96) ?? length;
  const offset = zoneOffset(plot.start);
  const labels = [];
  for (let time = Math.ceil((plot.start + offset) / tick) * tick - offset; time < plot.start + length; time += tick) {
    const [text, at] = [stamp(time), x((time - plot.start) / plot.step)];
    const isDay = tick >= 86400e3 || (tick >= 60e3 && text.endsWith("00:00:00.000"));
    const label = isDay ? text.slice(0, 10) : text.slice(11, tick < 1e3 ? 23 : tick < 60e3 ? 19 : 16);
    if (at < x(plot.count) - 28) labels.push(shape("text", { x: at, y: height - 4, "text-anchor": "middle" }, label));
  }
  return labels;
}

/**
 * @param {Plot} plot
 * @param {(index: number) => number} x
 * @param {(value: number) => number} y
 */
function paths(plot, x, y) {
  const width = Math.min(Math.max((x(1) - x(0)) * 0.84, 1), WIDEST_BAR);
  /** @type {Map<number, number>} */
  const tops = new Map();
  return plot.series.map(({ colour, values }) => {
    const points = [...values].sort(([a], [b]) => a - b);
    const steps = points.map(([index, value]) => {
      if (!plot.isStacked) return `${values.has(index - 1) ? "L" : "M"}${x(index + 0.5)} ${y(value)}h0.1`;
      // One error among thousands must still show.
      const [base, tall] = [tops.get(index) ?? y(0), value ? Math.max(y(0) - y(value), 1) : 0];
      tops.set(index, base - tall);
      return `M${x(index + 0.5) - width / 2} ${base}h${width}v${-tall}h${-width}z`;
    });
    return shape("path", { class: `${plot.isStacked ? "fill" : "stroke"} ${colour}`, d: steps.join("") });
  });
}

/**
 * @param {Plot} plot
 * @param {number} index
 */
function tipRows(plot, index) {
  const rows = plot.series
    .filter(({ values }) => values.has(index))
    .map(({ name, colour, values }) =>
      make("div", colour, make("span", "dot"), make("span", "grow", printable(name)), number(values.get(index) ?? 0)),
    );
  return [make("div", "muted", stamp(plot.start + index * plot.step).replace(/\.000$/, "")), ...rows];
}

/**
 * @param {HTMLElement} host
 * @param {SVGElement} svg
 * @param {Plot} plot
 * @param {(index: number) => number} x
 */
function followPointer(host, svg, plot, x) {
  const cursor = shape("rect", { class: "cursor", y: TOP, height: host.clientHeight - TOP - BOTTOM, width: 0 });
  const tip = make("div", "tip");
  let anchor = -1;
  /** @param {PointerEvent} event */
  const rangeAt = (event) => {
    const place = (event.clientX - host.getBoundingClientRect().left - x(0)) / (x(1) - x(0));
    const index = Math.min(Math.max(Math.floor(place), 0), plot.count - 1);
    return { index, first: anchor < 0 ? index : Math.min(anchor, index), end: Math.max(anchor, index) + 1 };
  };
  svg.append(cursor);
  svg.addEventListener("pointerdown", (event) => {
    anchor = event.button ? -1 : rangeAt(event).index;
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    const { index, first, end } = rangeAt(event);
    cursor.setAttribute("x", String(x(first)));
    cursor.setAttribute("width", String(Math.max(x(end) - x(first), 1)));
    fill(tip, ...tipRows(plot, index));
    host.append(tip);
    tip.style.left = `${index < plot.count / 2 ? x(index + 1) + 12 : x(index) - tip.offsetWidth - 12}px`;
  });
  svg.addEventListener("pointerup", (event) => {
    const { first, end } = rangeAt(event);
    if (anchor >= 0) zoomTo(plot.start + first * plot.step, plot.start + end * plot.step);
    anchor = -1;
  });
  svg.addEventListener("pointerleave", () => {
    anchor = -1;
    cursor.setAttribute("width", "0");
    tip.remove();
  });
}

/**
 * @param {HTMLElement} host
 * @param {Plot} plot
 */
function draw(host, plot) {
  const { clientWidth: width, clientHeight: height } = host;
  if (width <= LEFT + RIGHT || !plot.count) return fill(host);
  const { low, high, gap } = scaleOf(plot, height / 36);
  /** @param {number} index */
  const x = (index) => LEFT + ((width - LEFT - RIGHT) * index) / plot.count;
  /** @param {number} value */
  const y = (value) => height - BOTTOM - ((height - TOP - BOTTOM) * (value - low)) / (high - low);
  const svg = shape("svg", { width, height, role: "img", "aria-label": "Chart over time; drag to zoom" });
  for (let line = 0, value; (value = low + line * gap) <= high; line++) {
    const level = Math.round(y(value)) + 0.5;
    svg.append(
      shape("path", { class: "grid", d: `M${LEFT} ${level}H${width - RIGHT}` }),
      shape("text", { x: LEFT - 8, y: level + 4, "text-anchor": "end" }, compact(value)),
    );
  }
  svg.append(...timeLabels(plot, x, height), ...paths(plot, x, y));
  followPointer(host, svg, plot, x);
  fill(host, svg);
}

/** @type {WeakMap<Element, Plot>} */
const plots = new WeakMap();
const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const plot = plots.get(target);
    const drawn = target.querySelector("svg");
    // The observer first reports the size that the chart was just drawn at, and drawing again would end a drag.
    const fits =
      drawn?.width.baseVal.value === target.clientWidth && drawn.height.baseVal.value === target.clientHeight;
    if (!plot || !target.isConnected) sizes.unobserve(target);
    else if (!fits) draw(/** @type {HTMLElement} */ (target), plot);
  }
});

/**
 * Draws the chart, and draws it again whenever the host's size changes.
 * @param {HTMLElement} host
 * @param {Plot} plot
 */
export function showChart(host, plot) {
  plots.set(host, plot);
  sizes.observe(host);
  draw(host, plot);
  return host;
}
