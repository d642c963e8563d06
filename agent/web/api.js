// The agent's HTTP API (docs/api.md), and its token.
import { dialog, input, part } from "./dom.js";
import { zoneName, zoneOffset } from "./format.js";

/**
 * @typedef {object} LogRecord
 * @property {string} ref
 * @property {string} store
 * @property {string | null} source_time
 * @property {string} ingest_time
 * @property {string | null} level
 * @property {string} message
 * @property {string} [raw]
 * @property {Record<string, unknown>} attrs
 * @property {[number, number][]} [marks]
 * @property {boolean} [context]
 * @property {boolean} [truncated]
 */
/** @typedef {{table: boolean, columns: string[], keys: string[], bin_column: string, bin_ms: number, limit?: number}} Shape */
/** @typedef {Record<string, any>} Row */
/** @typedef {Record<string, string | number | boolean>} Parameters */

export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @type {Promise<void> | null} */
let asking = null;

/** @param {string} refused the token that did not work */
function askForToken(refused) {
  if ((sessionStorage.token ?? "") !== refused) return Promise.resolve();
  asking ??= new Promise((resolve) => {
    const login = dialog("login");
    const accept = () => {
      sessionStorage.token = input("token")
        .value.replace(/[^ -~]/g, "")
        .trim();
      login.close();
    };
    part("token-problem").textContent = refused ? "That token was not accepted." : "";
    part("token-apply").onclick = accept;
    input("token").onkeydown = (event) => event.key === "Enter" && (event.preventDefault(), accept());
    login.onclose = () => {
      asking = null;
      resolve();
    };
    login.showModal();
  });
  return asking;
}

/** Returns the chosen zone's offset now, such as "+02:00". It stands in for a zone that the agent's host lacks. */
function presentOffset() {
  const offset = zoneOffset(Date.now());
  return (offset < 0 ? "-" : "+") + new Date(Math.abs(offset)).toISOString().slice(11, 16);
}

/**
 * @param {string} route
 * @param {Parameters} parameters
 * @param {AbortSignal} [signal]
 */
export async function call(route, parameters, signal) {
  const given = Object.entries(parameters).filter(([, value]) => value !== "");
  const body = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  body.set("tz", zoneName());
  for (;;) {
    const token = sessionStorage.token ?? "";
    const headers = token ? { Authorization: `Bearer ${token}` } : undefined;
    const response = await fetch(`api/v1/${route}`, { method: "POST", body, headers, signal });
    if (response.ok) return response;
    const refusal = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
    signal?.throwIfAborted(); // An abort may be why the body could not be read.
    if (response.status === 401) await askForToken(token);
    else if (/^the argument tz /.test(refusal.error) && body.get("tz") !== presentOffset())
      body.set("tz", presentOffset());
    else throw new Refusal(refusal.error, response.status);
  }
}

/**
 * @param {string} route
 * @param {Parameters} [parameters]
 * @param {AbortSignal} [signal]
 */
export const object = async (route, parameters = {}, signal) => (await call(route, parameters, signal)).json();

/**
 * Yields the lines of an answer as they come, some at a time.
 * @param {string} route
 * @param {Parameters} parameters
 * @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<Row[]>}
 */
export async function* stream(route, parameters, signal) {
  const { body } = await call(route, parameters, signal);
  const reader = /** @type {ReadableStream<Uint8Array<ArrayBuffer>>} */ (body)
    .pipeThrough(new TextDecoderStream())
    .getReader();
  for (let rest = "", piece; !(piece = await reader.read()).done;) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop() ?? "";
    const rows = lines.map((line) => JSON.parse(line));
    const failure = rows.at(-1)?.["@error"];
    signal?.throwIfAborted();
    yield failure ? rows.slice(0, -1) : rows;
    if (failure) throw new Refusal(failure, 500);
  }
}

/**
 * @param {string} route
 * @param {Parameters} parameters
 * @param {AbortSignal} [signal]
 */
export async function list(route, parameters, signal) {
  /** @type {Shape} */
  const shape = { table: false, columns: [], keys: [], bin_column: "", bin_ms: 0 };
  const answer = { shape, rows: /** @type {Row[]} */ ([]), notices: /** @type {string[]} */ ([]) };
  for await (const rows of stream(route, parameters, signal)) {
    for (const row of rows) {
      if (row["@shape"]) answer.shape = row["@shape"];
      else if (row["@notice"]) answer.notices.push(row["@notice"]);
      else answer.rows.push(row);
    }
  }
  signal?.throwIfAborted();
  return answer;
}

/**
 * Returns the message for a failure, which is empty if the request was only replaced by a newer one.
 * @param {unknown} failure
 */
export function explain(failure) {
  if (failure instanceof DOMException && failure.name === "AbortError") return "";
  return failure instanceof TypeError
    ? "The agent does not answer. Is it running?"
    : /** @type {Error} */ (failure).message;
}
