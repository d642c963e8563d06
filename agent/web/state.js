// What the page shows. It lives in the URL, so that a link or the back button brings it back.
import { input } from "./dom.js";

/**
 * @typedef {object} State
 * @property {string} q the query
 * @property {string} from a time before now such as -1h, an RFC 3339 time, or "all"; empty until one is chosen
 * @property {string} to an RFC 3339 time, or empty for no end
 * @property {string} view empty, "patterns" or "status"
 * @property {string} live "1" or empty
 * @property {string} tz "utc", a name such as "Europe/Berlin", or empty for the browser's zone
 * @property {string} context the ref of the record whose context is open, or empty
 */

/** @type {State} */
export const state = { q: "", from: "", to: "", view: "", live: "", tz: "", context: "" };
const keys = /** @type {(keyof State)[]} */ (Object.keys(state));
let render = () => {};

function readUrl() {
  const given = new URLSearchParams(location.search);
  for (const key of keys) state[key] = given.get(key) ?? "";
  render();
}

/**
 * @param {Partial<State>} changes
 * @param {boolean} [replaces] the back button skips what was there
 */
export function navigate(changes, replaces = false) {
  // Whatever is chosen next applies to the query that has been typed, whether or not it has been run.
  const isTyped = !replaces && !("context" in changes);
  Object.assign(state, isTyped && { q: input("query").value.trim() }, changes);
  const search = new URLSearchParams(keys.filter((key) => state[key]).map((key) => [key, state[key]])).toString();
  const isSame = search === location.search.slice(1);
  history[replaces || isSame ? "replaceState" : "pushState"](null, "", search ? `?${search}` : location.pathname);
  render();
}

/** @param {() => void} listener is called now, and after each change */
export function observe(listener) {
  render = listener;
  addEventListener("popstate", readUrl);
  readUrl();
}

/** @type {Record<string, number>} */
const UNITS = { s: 1e3, m: 60e3, h: 3600e3, d: 86400e3 };

/** @param {string} text */
export function resolveTime(text) {
  const ago = /^-(\d+)([smhd])$/.exec(text);
  return ago ? Date.now() - Number(ago[1]) * UNITS[ago[2]] : Date.parse(text);
}

/** @typedef {{from: string, to: string}} Range */

/**
 * The range as the API takes it, fixed at this moment so that all pages of one answer agree.
 * @returns {Range}
 */
export function currentRange() {
  /** @param {string} text */
  const fixed = (text) => (text[0] === "-" && resolveTime(text) > 0 ? new Date(resolveTime(text)).toISOString() : text);
  return { from: state.from === "all" ? "" : fixed(state.from), to: state.to };
}

/**
 * @param {number} from
 * @param {number} to
 */
export function zoomTo(from, to) {
  navigate({ from: new Date(from).toISOString(), to: new Date(Math.max(to, from + 1)).toISOString(), live: "" });
}
