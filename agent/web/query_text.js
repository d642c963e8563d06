// Changing the text of a query (docs/query.md) for the user.
import { navigate, state } from "./state.js";

const DIRECTIVE = /^((source_|ingest_)?(start|end)|last|store|limit|reverse|after|refs|order|time|and|or|not)$/i;
// A quoted string or a regular expression, in which a | is only text; or a | that starts a pipe.
const PIPE_OR_TEXT = /"(?:\\.|[^"\\])*"|(?<![\w])'(?:\\.|[^'\\])*'|(?<=^|[\s(~])\/(?:\\.|[^/\\])+\/i?(?=$|[\s)|])|\|/g;

const DIRECTIVE_OR_TEXT =
  /"(?:\\.|[^"\\])*"|(?<=^|\s)(order=(?:source_|write_)?time\b|(?:(?:source_|ingest_)?(?:start|end)|last|store|limit|reverse|after|refs)=(?:"[^"]*"|[^\s()]+(?: \d\d?:[\d:]+)?))/gi;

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
 * Returns the pipes that select records, which are those before the first pipe that makes a table.
 * @param {string} query
 */
export function recordPipes(query) {
  const pipes = split(query)[1];
  const starts = [...pipes.matchAll(PIPE_OR_TEXT)].filter((match) => match[0] === "|").map((match) => match.index);
  return pipes
    .slice(
      0,
      starts.find((at) => /^\|\s*(stats|count|top|patterns|fields|field_names)\b/i.test(pipes.slice(at))),
    )
    .trim();
}

/** @param {string} filter */
function grouped(filter) {
  if (!/(^|[\s)])or[\s(]/i.test(filter.replace(PIPE_OR_TEXT, ""))) return filter === "*" ? "" : filter;
  // The directives of a search may not be in brackets.
  const directives = [...filter.matchAll(DIRECTIVE_OR_TEXT)].flatMap((match) => match[1] ?? []);
  const rest = filter.replace(DIRECTIVE_OR_TEXT, (text, directive) => (directive ? "" : text));
  return [`(${rest.trim()})`, ...directives].join(" ");
}

/**
 * Adds to the query's filter.
 * @param {string} term
 */
export function narrow(term) {
  const [filter, pipes] = split(state.q);
  const isThere = ` ${filter}`.endsWith(` ${term}`) && !filter.endsWith(`NOT ${term}`) && grouped(filter) === filter;
  navigate({ q: [grouped(filter), isThere ? "" : term, pipes].filter(Boolean).join(" ") });
}

/**
 * Goes from a table to the records behind one of its rows.
 * @param {string} term
 */
export function drillDown(term) {
  const [filter, pipes] = [split(state.q)[0], recordPipes(state.q)];
  navigate({
    q: (pipes ? `${filter} ${pipes} | where ${term || "*"}` : `${grouped(filter)} ${term}`).trim(),
    view: "",
  });
}

/**
 * Returns terms that find a pattern's records: its three longest phrases and, if those say little, the whole pattern
 * as a regular expression.
 * @param {string} pattern
 */
export function patternTerms(pattern) {
  const pieces = pattern
    .split("<*>")
    .map((piece) => piece.replace(/^\W+|\W+$/g, ""))
    .filter((piece) => /\w\w/.test(piece));
  const longest = [...pieces].sort((a, b) => b.length - a.length).slice(0, 3);
  const phrases = pieces
    .filter((piece) => longest.includes(piece))
    .map(quote)
    .join(" ");
  const regex = pattern
    .split("<*>")
    .map((piece) =>
      piece.replace(/[^\w\s"':=,-]/gu, (sign) => (sign > "~" ? sign : `\\${sign}`)).replace(/\s+/g, "\\s*"),
    )
    .filter(Boolean);
  return phrases.length < 24 && regex.length ? `${phrases} /${regex.join(".*")}/`.trim() : phrases;
}
