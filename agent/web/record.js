// One record: its line in a list, and its details.
import { explain, list } from "./api.js";
import { button, copyButton, make } from "./dom.js";
import { LEVELS, asText, printable, stamp } from "./format.js";
import { briefMessage, wholeMessage } from "./message.js";
import { condition, narrow } from "./query_text.js";
import { navigate } from "./state.js";

/** @typedef {import("./api.js").LogRecord} LogRecord */

/** @param {LogRecord} record */
export function originOf({ attrs }) {
  const file = attrs.file && asText(attrs.file).split("/").at(-1);
  const [app, host] = [attrs.app ?? attrs["service.name"] ?? file, attrs.host ?? attrs["host.name"]];
  return printable([app, host].filter(Boolean).map(asText).join(" ") || asText(attrs.input ?? "")).slice(0, 200);
}

/**
 * @param {LogRecord} record
 * @param {string[]} cells the fields that the query's pipes have set
 * @param {boolean} [isWhole]
 */
export function recordLine(record, cells, isWhole = false) {
  const level = LEVELS.find((each) => each === record.level);
  const time = stamp(Date.parse(record.source_time ?? record.ingest_time));
  const origin = make("span", "origin", originOf(record));
  origin.title = originOf(record);
  return make(
    "div",
    `line ${level ?? "unknown"}`,
    make("time", "", make("span", "date", time.slice(0, 11)), time.slice(11)),
    make("span", "level", level?.toUpperCase()),
    origin,
    ...cells.map(
      (name) => name in record.attrs && make("span", "cell", printable(`${name}=${asText(record.attrs[name])}`)),
    ),
    make("span", "message", ...(isWhole ? wholeMessage(record) : briefMessage(record))),
  );
}

/**
 * @param {string} name
 * @param {string} value
 */
const pair = (name, value) => [make("span", "name", printable(name)), make("span", "", printable(value))];

/** @param {LogRecord} record */
async function fieldPairs(record) {
  const { rows } = await list("record", { ref: record.ref });
  return rows.flatMap(({ field, value }) => [
    button("quiet icon", "+", () => narrow(condition(field, value)), `Only this ${printable(field)}`),
    button("quiet icon", "−", () => narrow(condition(field, value, true)), `Without this ${printable(field)}`),
    ...pair(field, value),
  ]);
}

/** @param {LogRecord} record */
export function recordDetails(record) {
  const { ref, store, source_time, ingest_time, truncated, raw } = record;
  const own = Object.entries({ source_time, ingest_time, store, ref, truncated, raw }).filter(([, value]) => value);
  const pairs = make("div", "pairs", ...own.flatMap(([name, value]) => pair(name, String(value))));
  fieldPairs(record).then(
    (fields) => pairs.prepend(...fields),
    (failure) => pairs.after(make("p", "bad", explain(failure))),
  );
  return make(
    "div",
    "details",
    make("pre", "", ...wholeMessage(record)),
    pairs,
    make(
      "div",
      "actions",
      button(
        "small",
        "Show context",
        () => navigate({ context: ref }),
        "The records around it from the same source (c)",
      ),
      copyButton(() => record.message, "Copy text"),
      copyButton(() => JSON.stringify({ ...record, marks: undefined }, null, 2), "Copy JSON"),
    ),
  );
}
