// The side panel: the fields of the newest matches, and each one's most frequent values.
import { explain, list } from "./api.js";
import { button, fill, input, make, part, withShare } from "./dom.js";
import { asText, compact, number, printable } from "./format.js";
import { asName, condition, narrow, split } from "./query_text.js";
import { navigate, state } from "./state.js";

export const SAMPLE = 5000;
const MOST_SHOWN = 300;
const MOST_REMEMBERED = 5000;

const known = new Set(["level"]);
const opened = new Set();
/** @type {{name: string, element: HTMLElement}[]} */
let entries = [];

/** Returns the field names that have been seen since the page was loaded. */
export const knownFields = () => [...known];

/**
 * @param {string} name
 * @param {number} total
 * @param {import("./api.js").Parameters} parameters
 * @param {AbortSignal} signal
 */
async function valueRows(name, total, parameters, signal) {
  const { rows } = await list("fields", { ...parameters, name, limit: 8 }, signal);
  const values = rows.map((row) => {
    const [value, count] = [asText(row[name]), row[name === "count" ? "records" : "count"]];
    const label = printable(value.slice(0, 200));
    return withShare(
      make(
        "div",
        "value",
        button("plain grow", label || '""', () => narrow(condition(name, value)), `Only ${label}`),
        make("span", "muted", compact(count)),
        button("quiet icon", "−", () => narrow(condition(name, value, true)), `Without ${label}`),
      ),
      count / total,
    );
  });
  const countAll = () => navigate({ q: `${split(state.q)[0]} | top 50 ${asName(name)}`.trim(), view: "", live: "" });
  return [...values, make("p", "", button("plain muted", "Count all values", countAll))];
}

function applySearch() {
  const wanted = input("field-search").value.toLowerCase();
  const shown = entries.filter(({ name }) => name.toLowerCase().includes(wanted)).slice(0, MOST_SHOWN);
  const note = shown.length ? `Counted in up to ${number(SAMPLE)} of the newest matches.` : "No fields.";
  fill(part("fields"), ...shown.map(({ element }) => element), make("p", "muted", note));
}

/**
 * @param {import("./state.js").Range} range
 * @param {AbortSignal} signal
 */
export async function loadFields(range, signal) {
  const parameters = { query: state.q, sample: SAMPLE, ...range };
  const { rows } = await list("fields", parameters, signal);
  entries = rows.map(({ field: name, count }) => {
    const values = make("div");
    const element = make(
      "details",
      "",
      make("summary", "", make("span", "grow", printable(name)), make("span", "muted", compact(count))),
      values,
    );
    element.addEventListener("toggle", async () => {
      opened[element.open ? "add" : "delete"](name);
      if (!element.open || values.firstChild) return;
      fill(
        values,
        ...(await valueRows(name, count, parameters, signal).catch((failure) => [make("p", "bad", explain(failure))])),
      );
    });
    element.open = opened.has(name);
    if (known.size < MOST_REMEMBERED) known.add(name);
    return { name, element };
  });
  applySearch();
}

input("field-search").addEventListener("input", applySearch);
