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

/** @type {Map<string, Intl.DateTimeFormat | null>} */
const zoneFormats = new Map();

/** Returns a format that prints the offset of the zone in the URL, or null if the browser knows no such zone. */
function zoneFormat() {
  if (!zoneFormats.has(state.tz)) {
    try {
      zoneFormats.set(state.tz, new Intl.DateTimeFormat("en", { timeZone: state.tz, timeZoneName: "longOffset" }));
    } catch {
      zoneFormats.set(state.tz, null);
    }
  }
  return zoneFormats.get(state.tz);
}

/** Returns the name of the chosen zone. If the browser does not know the one in the URL, that is UTC. */
export function zoneName() {
  if (!state.tz) return Intl.DateTimeFormat().resolvedOptions().timeZone;
  return state.tz === "utc" || !zoneFormat() ? "UTC" : (zoneFormat()?.resolvedOptions().timeZone ?? "UTC");
}

/**
 * Returns how many milliseconds the chosen zone's clocks are ahead of UTC at that time.
 * @param {number} time
 */
export function zoneOffset(time) {
  if (!state.tz) return -60e3 * new Date(time).getTimezoneOffset();
  if (state.tz === "utc" || Number.isNaN(new Date(time).getTime())) return 0;
  const offset = /GMT([+-])(\d\d):(\d\d)/.exec(zoneFormat()?.format(time) ?? "");
  return offset ? Number(`${offset[1]}60e3`) * (Number(offset[2]) * 60 + Number(offset[3])) : 0;
}

/**
 * Reads a date and time of day on the chosen zone's clocks.
 * @param {string} text
 */
export function parseLocal(text) {
  const local = Date.parse(`${text}Z`);
  return local - zoneOffset(local - zoneOffset(local));
}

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
