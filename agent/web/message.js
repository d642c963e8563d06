// A record's message, whole or shortened for a line of the list, with what the query looked for marked.
import { make } from "./dom.js";
import { printable } from "./format.js";

/** @typedef {import("./api.js").LogRecord} LogRecord */

const LINE_LENGTH = 1000;
// A match further into a line than this would be out of sight, so the line starts near it.
const FAR_MARK = 240;
const JSON_PAIR = /[{,]\s*"((?:\\.|[^"\\])*)"\s*:\s*(?:"((?:\\.|[^"\\])*)"|([^\s,{}[\]"]+))\s*(?:\}\s*$)?/dgy;
const PLAIN_PAIR = /([\w.@-]+)=(?:"((?:\\.|[^"\\])*)"|([^\s"]*))(?:\s+|$)/dgy;
const LEADING_TIME =
  /^\[?(\d{4}-\d\d-\d\d[T ]|[A-Z][a-z]{2} [ \d]\d )\d\d:\d\d:\d\d([.,]\d+)?(Z|[+-]\d\d:?\d\d)?\]?\s+/;

/**
 * @param {LogRecord} record
 * @param {number} start
 * @param {number} end
 * @param {boolean} [keepsLines]
 */
function marked({ message, marks = [] }, start, end, keepsLines = false) {
  /** @type {(string | Node)[]} */
  const parts = [];
  for (const [from, to] of marks.filter((mark) => mark[0] < end && mark[1] > start)) {
    const [first, last] = [Math.max(from, start), Math.min(to, end)];
    parts.push(printable(message.slice(start, first), keepsLines));
    parts.push(make("mark", "", printable(message.slice(first, last), keepsLines)));
    start = last;
  }
  return [...parts, printable(message.slice(start, end), keepsLines)];
}

/**
 * Returns the keys and values of a message that is nothing but flat JSON or key=value. Any other message has none.
 * @param {string} message
 */
function pairsOf(message) {
  const matches =
    message.length > LINE_LENGTH ? [] : [...message.matchAll(message[0] === "{" ? JSON_PAIR : PLAIN_PAIR)];
  const last = matches.at(-1);
  if (!last || last.index + last[0].length < message.length) return [];
  return matches.map(({ 1: key, indices = [] }) => ({ key, keyAt: indices[1], valueAt: indices[2] ?? indices[3] }));
}

/**
 * Leaves out the time and the level, which have columns of their own, and puts the text of a structured line first.
 * @param {LogRecord} record
 */
export function briefMessage(record) {
  const { message, source_time, level } = record;
  const pairs = pairsOf(message).filter(
    ({ key }) => !(source_time && /^(time|ts|@?timestamp)$/.test(key)) && !(level && /^(level|lvl)$/.test(key)),
  );
  if (!pairs.length) {
    const time = (source_time && LEADING_TIME.exec(message)?.[0]) || "";
    const word =
      (level && new RegExp(`^\\[?${level.toUpperCase()}\\]?\\s+`).exec(message.slice(time.length))?.[0]) || "";
    const sought = record.marks?.[0][0] ?? 0;
    return sought > FAR_MARK
      ? ["…", ...marked(record, sought - 40, sought + LINE_LENGTH)]
      : marked(record, time.length + word.length, LINE_LENGTH);
  }
  const text = pairs.find(({ key }) => /^(msg|message)$/.test(key));
  return [
    ...(text ? [...marked(record, ...text.valueAt), "  "] : []),
    ...pairs
      .filter((pair) => pair !== text)
      .flatMap(({ keyAt, valueAt }) => [
        make("span", "muted", ...marked(record, ...keyAt), "="),
        ...marked(record, ...valueAt),
        " ",
      ]),
  ];
}

/** @param {LogRecord} record */
export const wholeMessage = (record) => marked(record, 0, record.message.length, true);
