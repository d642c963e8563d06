// Changing the text of a query (docs/query.md) for the user.
import { navigate, state } from "./state.js";

const DIRECTIVE = /^((source_|ingest_)?(start|end)|last|store|limit|reverse|after|refs|order|time|and|or|not)$/i;
// A quoted string or a regular expression, in which a | is only text; or a | that starts a pipe.
const PIPE_OR_TEXT = /"(?:\\.|[^"\\])*"|(?<![\w])'(?:\\.|[^'\\])*'|(?<=^|[\s(~])\/(?:\\.|[^/\\])+\/i?(?=$|[\s)|])|\|/g;

/**
 * @param {string} query
 * @returns {[filter: string, pipes: string]}
 */
export function split(query) {
  const at = [...query.matchAll(PIPE_OR_TEXT)].find((match) => match[0] === "|")?.index ?? query.length;
  return [query.slice(0, at).trim(), query.slice(at)];
}

/** @param {string} text */
export const quote = (text) => `"${text.replace(/["\\]/g, "\\$&")}"`;
/** @param {string} text */
export const asValue = (text) => (/^[\w./:@+-]+$/.test(text) ? text : quote(text));
/** @param {string} name */
export const asName = (name) => (/^[\w.@-]+$/.test(name) && !DIRECTIVE.test(name) ? name : quote(name));

/**
 * @param {string} name
 * @param {string | null} value null stands for none
 * @param {boolean} [excludes]
 */
export function condition(name, value, excludes = false) {
  const isOwnLevel = name === "level" && (value === null || /^(trace|debug|info|warn|error)$/.test(value));
  const key = name === "level" && !isOwnLevel ? quote(name) : asName(name);
  return `${excludes === (value !== null) ? "NOT " : ""}${key}=${value === null ? "*" : asValue(value)}`;
}

/**
 * Adds to the query's filter.
 * @param {string} term
 * @param {boolean} [showsRecords] leave out the pipes, to see the records behind a row
 */
export function narrow(term, showsRecords = false) {
  const [filter, pipes] = split(state.q);
  // The directives of a search may not be in brackets, so they stay outside.
  const directives = /(?:^|\s)(?:(?:source_|ingest_)?(?:start|end)|last|store|limit|reverse)=[^\s"()]+/gi;
  const grouped = /(^|[\s)])or[\s(]/i.test(filter.replace(PIPE_OR_TEXT, ""))
    ? `(${filter.replace(directives, "").trim()})${(filter.match(directives) ?? []).map((each) => ` ${each.trim()}`).join("")}`
    : filter;
  const terms = [
    grouped === "*" ? "" : grouped,
    ` ${grouped} `.endsWith(` ${term} `) && !grouped.endsWith(`NOT ${term}`) ? "" : term,
  ];
  navigate({ q: [...terms, showsRecords ? "" : pipes].filter(Boolean).join(" "), ...(showsRecords && { view: "" }) });
}

/**
 * The phrases that a pattern's records have in common: its three longest.
 * @param {string} pattern
 */
export function patternTerms(pattern) {
  const pieces = pattern
    .split("<*>")
    .map((piece) => piece.replace(/^\W+|\W+$/g, ""))
    .filter((piece) => /\w\w/.test(piece));
  const longest = [...pieces].sort((a, b) => b.length - a.length).slice(0, 3);
  return pieces
    .filter((piece) => longest.includes(piece))
    .map(quote)
    .join(" ");
}
