// The query's input: completion of fields, values, pipes and functions, and errors beside it.
import { list } from "./api.js";
import { fill, input, make, part } from "./dom.js";
import { SAMPLE, knownFields } from "./fields.js";
import { compact, printable } from "./format.js";
import { asName, asValue, split } from "./query_text.js";
import { currentRange } from "./state.js";

/** @typedef {{text: string, hint: string}} Choice */

const MOST_CHOICES = 10;
const PIPES = {
  stats: "count by app",
  top: "10 path",
  patterns: "",
  where: "count>10",
  sort: "-count",
  head: "10",
  tail: "10",
  fields: "time, message",
  eval: "kb = bytes / 1024",
  rename: "a as b",
  dedup: "host",
};
const FUNCTIONS = [
  "count",
  "sum(",
  "avg(",
  "min(",
  "max(",
  "dcount(",
  "median(",
  "p90(",
  "p95(",
  "p99(",
  "first(",
  "last(",
];

const box = input("query");
const menu = part("completions");
/** @type {Choice[]} */
let choices = [];
let chosen = -1;
let start = 0;
let asking = new AbortController();
/** @type {{key: string, choices: Choice[]}} */
let lastValues = { key: "", choices: [] };

function draw() {
  fill(
    menu,
    ...choices.map(({ text, hint }, index) => {
      const item = make("li", "", make("code", "grow", printable(text)), make("span", "muted", hint));
      Object.assign(item, { id: `completion-${index}`, role: "option", ariaSelected: String(index === chosen) });
      item.addEventListener("pointerdown", (event) => (event.preventDefault(), accept(index)));
      return item;
    }),
  );
  menu.hidden = !choices.length;
  menu.style.left = `min(${start * 0.6}em, max(100% - 440px, 0px))`;
  box.ariaExpanded = String(!menu.hidden);
  box.setAttribute("aria-activedescendant", chosen < 0 ? "" : `completion-${chosen}`);
}

function close() {
  asking.abort();
  [choices, chosen] = [[], -1];
  draw();
}

/** @param {string} name */
async function valuesOf(name) {
  const key = JSON.stringify([name, location.search]);
  if (key !== lastValues.key) {
    const { rows } = await list("fields", { name, limit: 200, sample: SAMPLE, ...currentRange() }, asking.signal);
    const pairs = rows.map((row) => Object.values(row));
    lastValues = {
      key,
      choices: pairs.map(([value, count]) => ({ text: `${asValue(String(value))} `, hint: compact(count) })),
    };
  }
  return lastValues.choices;
}

/**
 * @param {string} before the text up to the word that is being typed
 * @returns {Promise<Choice[]>}
 */
async function candidates(before) {
  const pipe = split(before)[1].split("|").at(-1) ?? "";
  const compared = /([\w.@-]+)(?:!=|[<>]?=)$/.exec(before);
  if (compared && !/^\s*eval/.test(pipe)) return valuesOf(compared[1]);
  if (/\|\s*$/.test(before)) return Object.entries(PIPES).map(([name, hint]) => ({ text: `${name} `, hint }));
  const isInStats = /^\s*stats\b/.test(pipe) && !/\([^)]*$/.test(pipe);
  if (isInStats && !/\bby\b/.test(pipe)) return [...FUNCTIONS, "by "].map((text) => ({ text, hint: "" }));
  const fields = knownFields().map((name) => ({ text: asName(name) + (pipe ? "" : "="), hint: "field" }));
  return isInStats ? [...fields, { text: "bin(5m)", hint: "over time" }] : fields;
}

/** @param {boolean} isAskedFor */
async function suggest(isAskedFor) {
  asking.abort();
  const { signal } = (asking = new AbortController());
  const typed = box.value.slice(0, box.selectionStart ?? 0);
  const word = /[\w./:@-]*$/.exec(typed)?.[0].toLowerCase() ?? "";
  const before = typed.slice(0, typed.length - word.length);
  const isInQuotes = (before.match(/(?<!\\)"/g) ?? []).length % 2;
  const isWanted = !isInQuotes && (isAskedFor || word || /(=|\|\s*|\bby\s+)$/.test(before));
  [choices, chosen] = [[], -1];
  const all = isWanted ? await candidates(before).catch(() => []) : [];
  if (signal.aborted) return;
  start = before.length;
  choices = all
    .filter(({ text }) => text.replace(/^"/, "").toLowerCase().startsWith(word) && text.trim() !== word)
    .slice(0, MOST_CHOICES);
  draw();
}

/** @param {number} index */
function accept(index) {
  box.setRangeText(choices[index].text, start, box.selectionStart ?? start, "end");
  if (/[=(]$/.test(choices[index].text)) suggest(true);
  else close();
}

/** @param {() => void} search */
export function setUpQueryBox(search) {
  box.addEventListener("input", () => suggest(false));
  box.addEventListener("blur", close);
  box.addEventListener("keydown", (event) => {
    const step = event.key === "ArrowDown" ? 1 : event.key === "ArrowUp" ? -1 : 0;
    if (event.isComposing) return;
    if (step && choices.length) {
      chosen = (Math.max(chosen, step > 0 ? -1 : 0) + step + choices.length) % choices.length;
      draw();
    } else if (step > 0 || (event.key === " " && event.ctrlKey)) {
      suggest(true);
    } else if (choices.length && ((event.key === "Tab" && !event.shiftKey) || (event.key === "Enter" && chosen >= 0))) {
      accept(Math.max(chosen, 0));
    } else if (event.key === "Enter") {
      close();
      search();
    } else if (event.key === "Escape") {
      if (menu.hidden) part("records").focus();
      close();
    } else {
      if (/^(ArrowLeft|ArrowRight|Home|End)$/.test(event.key)) close();
      return;
    }
    event.preventDefault();
  });
}

/**
 * @param {string} text empty for none
 * @param {boolean} [isInQuery]
 */
export function showProblem(text, isInQuery = false) {
  part("problem").textContent = printable(text, true);
  part("problem").hidden = !text;
  box.ariaInvalid = String(isInQuery);
}
