// The rows of a pipe such as `stats`, `top` or `patterns`: a table, and a chart where they are over time.
import { showChart } from "./chart.js";
import { button, fill, make, withShare } from "./dom.js";
import { LEVELS, asText, number, printable, stamp } from "./format.js";
import { condition, drillDown, patternTerms, recordPipes, split } from "./query_text.js";
import { state } from "./state.js";

/** @typedef {import("./api.js").Row} Row */
/** @typedef {import("./api.js").Shape} Shape */

const ROWS_AT_ONCE = 300;
const MOST_SERIES = 10;

/**
 * @param {Shape} shape
 * @param {Row[]} rows
 */
const measuresOf = (shape, rows) =>
  shape.columns.filter((name) => !shape.keys.includes(name) && rows.some((row) => typeof row[name] === "number"));

/**
 * @param {Shape} shape
 * @param {Row[]} rows
 */
function chartOf(shape, rows) {
  const [measures, others] = [measuresOf(shape, rows), shape.keys.filter((name) => name !== shape.bin_column)];
  const timed = rows
    .map((row) => ({ row, time: Date.parse(row[shape.bin_column]) }))
    .filter(({ time }) => !Number.isNaN(time));
  if (shape.bin_ms < 1 || !measures.length || !timed.length) return [];
  const start = timed.reduce((least, { time }) => Math.min(least, time), Infinity);
  /** @type {Map<string, {name: string, values: Map<number, number>, weight: number}>} */
  const all = new Map();
  let count = 0;
  for (const { row, time } of timed) {
    const index = Math.round((time - start) / shape.bin_ms);
    count = Math.max(count, index + 1);
    for (const measure of measures.filter((name) => typeof row[name] === "number")) {
      const labels = others.map((key) => asText(row[key] ?? `no ${key}`));
      const name = [...labels, ...(measures.length > 1 || !labels.length ? [measure] : [])].join(" · ");
      const series = all.get(name) ?? { name, values: new Map(), weight: 0 };
      series.values.set(index, row[measure]);
      series.weight += Math.abs(row[measure]);
      all.set(name, series);
    }
  }
  const series = [...all.values()]
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MOST_SERIES)
    .map((each, index) => ({
      ...each,
      colour: LEVELS.includes(each.name) ? each.name : each.name === "no level" ? "unknown" : `series-${index}`,
    }));
  const legend = series.map(({ name, colour }) =>
    make("span", colour, make("span", "dot"), printable(name.slice(0, 80))),
  );
  return [
    showChart(make("div", "chart"), {
      start,
      step: shape.bin_ms,
      count,
      series,
      isStacked: measures.join() === "count",
    }),
    make(
      "div",
      "legend",
      ...legend,
      all.size > MOST_SERIES && make("span", "muted", `and ${all.size - MOST_SERIES} smaller ones, in the table`),
    ),
  ];
}

/**
 * @param {Shape} shape
 * @param {Row} row
 * @param {string} name
 */
function cell(shape, row, name) {
  const value = row[name] ?? null;
  const text = printable(asText(value).slice(0, 2000));
  if (value === null)
    return make("td", shape.keys.includes(name) || name === "level" ? "short muted" : "number muted", "–");
  if (name === "pattern") {
    const pieces = text.split("<*>").flatMap((piece, index) => [index > 0 && make("span", "wildcard", "*"), piece]);
    return make(
      "td",
      "",
      button("plain", make("span", "", ...pieces), () => drillDown(patternTerms(value)), "Show such records"),
    );
  }
  if (/^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(text))
    return make("td", "short", stamp(Date.parse(text)).replace(/\.000$/, ""));
  if (typeof value === "number") return make("td", "number", number(value));
  const classes = `${text.length < 48 ? "short" : "key"} ${name === "level" && LEVELS.includes(text) ? `level ${text}` : ""}`;
  // These columns are not fields of the records, so their values cannot be used as filters.
  const later = split(state.q)[1].slice(recordPipes(state.q).length);
  const isField =
    shape.keys.includes(name) && !/^(store|ref|raw)$/i.test(name) && !/\|\s*(rename|field_names)\b/i.test(later);
  return make(
    "td",
    classes,
    isField ? button("plain", text, () => drillDown(condition(name, asText(value))), "Show these records") : text,
  );
}

/**
 * @param {HTMLElement} host
 * @param {Shape} shape
 * @param {Row[]} rows
 */
export function showTable(host, shape, rows) {
  const isPatterns = shape.columns.includes("pattern");
  const measures = measuresOf(shape, rows);
  const measure = shape.keys.length || isPatterns ? measures[0] : undefined;
  const most = rows.reduce((high, row) => Math.max(high, Math.abs(row[measure ?? ""]) || 0), 0);
  const meterAt = isPatterns ? 1 : shape.columns.length;
  const body = make("tbody");
  const more = button("quiet", "Show more rows", () => extend());
  let order = { name: "", sign: 1 };

  /** @param {Row} row */
  const line = (row) => {
    const cells = shape.columns.map((name) => cell(shape, row, name));
    const meter = make("div", `meter ${LEVELS.find((level) => level === row.level) ?? ""}`);
    cells.splice(
      meterAt,
      0,
      measure ? make("td", "share", withShare(meter, Math.abs(row[measure]) / most || 0)) : make("td"),
    );
    return make("tr", "", ...cells);
  };
  const extend = () => {
    body.append(...rows.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE).map(line));
    more.hidden = body.rows.length === rows.length;
  };
  const collator = new Intl.Collator("en", { numeric: true });
  const heads = shape.columns.map((name, column) =>
    make(
      "th",
      measures.includes(name) ? "number" : "",
      button(
        "plain",
        printable(name),
        () => {
          const isNumeric = rows.some((row) => typeof row[name] === "number");
          order = { name, sign: order.name === name ? -order.sign : isNumeric ? -1 : 1 };
          rows.sort(
            (a, b) =>
              order.sign *
              (isNumeric ? a[name] - b[name] : collator.compare(asText(a[name] ?? ""), asText(b[name] ?? ""))),
          );
          heads.forEach(
            (head, index) => (head.ariaSort = index !== column ? null : order.sign > 0 ? "ascending" : "descending"),
          );
          fill(body);
          extend();
        },
        "Sort by this column",
      ),
    ),
  );

  const head = make("tr", "", ...heads.slice(0, meterAt), make("th"), ...heads.slice(meterAt));
  host.classList.toggle("patterns", isPatterns);
  fill(host, ...chartOf(shape, rows), make("table", "", make("thead", "", head), body), make("div", "bar", more));
  extend();
  host.scrollTop = 0;
}
