// The histogram, which shows how many records match, over time and by level.
import { object } from "./api.js";
import { showChart } from "./chart.js";
import { button, fill, make, part } from "./dom.js";
import { LEVELS, compact, counted, duration } from "./format.js";
import { condition, narrow, recordPipes } from "./query_text.js";
import { resolveTime, state, zoomTo } from "./state.js";

const PIXELS_PER_BAR = 7;

/**
 * @param {import("./state.js").Range} range
 * @param {AbortSignal} signal
 */
export async function loadHistogram(range, signal) {
  const buckets = Math.round(innerWidth / PIXELS_PER_BAR);
  /** @type {{start_ms: number, step_ms: number, levels: Record<string, number[]>}} */
  const {
    start_ms: start,
    step_ms: step,
    levels,
  } = await object("histogram", { query: state.q, buckets, ...range }, signal);
  const series = LEVELS.map((name) => ({
    name,
    colour: name,
    values: new Map([...levels[name].entries()].filter(([, count]) => count)),
    total: levels[name].reduce((sum, count) => sum + count, 0),
  })).filter(({ total }) => total);
  const total = series.reduce((sum, each) => sum + each.total, 0);
  part("total").textContent = counted(total, "record");
  part("span").textContent = total
    ? `${recordPipes(state.q) ? "before the pipes, " : ""}in steps of ${duration(step)}`
    : "";
  fill(
    part("levels"),
    ...series.map(({ name, total: count }) => {
      const show = () => narrow(condition("level", name === "unknown" ? null : name));
      const entry = button(`quiet ${name}`, make("span", "dot"), show, "Show only this level");
      entry.append(name === "unknown" ? "no level" : name, make("b", "", compact(count)));
      return entry;
    }),
  );
  showChart(part("histogram"), { start, step, count: levels.error.length, series, isStacked: true });
}

export function clearHistogram() {
  for (const id of ["total", "span", "levels"]) fill(part(id));
  showChart(part("histogram"), { start: 0, step: 1, count: 0, series: [], isStacked: true });
}

export function zoomOut() {
  const [from, to] = [resolveTime(state.from), resolveTime(state.to) || Date.now()];
  const end = Math.max(Math.min(to + (to - from) / 2, Date.now()), to);
  if (from < to) zoomTo(Math.max(end - 2 * (to - from), 0), end);
}
