// Formats numbers, times and log text for people.
import { state } from "./state.js";

export const LEVELS = ["error", "warn", "info", "debug", "trace", "unknown"];

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 3 });
const fine = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {number} value */
export const number = (value) => (Math.abs(value) < 1 ? fine : whole).format(value);
/** @param {number} value */
export const compact = (value) => brief.format(value);
/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** @param {number} milliseconds */
export function duration(milliseconds) {
  /** @type {[number, string][]} */
  const units = [
    [86400e3, "d"],
    [3600e3, "h"],
    [60e3, "min"],
    [1e3, "s"],
  ];
  const [length, name] = units.find(([each]) => milliseconds >= each) ?? [1, "ms"];
  return `${Number((milliseconds / length).toFixed(1))} ${name}`;
}

/**
 * Returns how many milliseconds the chosen zone's clocks are ahead of UTC at that time.
 * @param {number} time
 */
export const zoneOffset = (time) => (state.tz ? 0 : -60e3 * new Date(time).getTimezoneOffset());

/**
 * Formats a time like "2026-12-19 08:14:07.250", in the chosen zone.
 * @param {number} time
 */
export const stamp = (time) =>
  Number.isNaN(time) ? "" : new Date(time + zoneOffset(time)).toISOString().slice(0, 23).replace("T", " ");

/**
 * Makes control characters and direction overrides visible. The length stays, so offsets into the text hold.
 * @param {string} text
 * @param {boolean} [keepsLines]
 */
export function printable(text, keepsLines = false) {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069\u2028\u2029]/gu, (sign) => {
    if (sign === "\n" || sign === "\t") return keepsLines ? sign : sign === "\n" ? "↵" : " ";
    return sign < " " ? String.fromCharCode(0x2400 + sign.charCodeAt(0)) : "\ufffd";
  });
}

/** @param {unknown} value */
export const asText = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
