// The status view: inputs, stores, outputs and losses.
import { object } from "./api.js";
import { fill, make, part } from "./dom.js";
import { compact, duration, number, printable, size, stamp } from "./format.js";

/** @typedef {Record<string, any> & {places: string[], notes: string[]}} Part */
/**
 * @typedef {object} Status
 * @property {string} version
 * @property {string} data_dir
 * @property {string} started
 * @property {string | null} stalled
 * @property {{limit: number, queued: number, unfinished: number}} memory
 * @property {Record<string, Part>} inputs
 * @property {Record<string, Part>} stores
 * @property {Record<string, Part>} outputs
 */
/** @typedef {[title: string, value: (part: Part, name: string) => string | Node, classes?: string]} Column */

/** @type {Record<string, {sort: string, help: string}> | undefined} */
let legend;
/** @type {{time: number, status: Status}[]} */
let samples = [];

/**
 * @param {Record<string, Part>} parts
 * @param {string} key
 */
export const total = (parts, key) => Object.values(parts).reduce((sum, each) => sum + (each[key] ?? 0), 0);

/**
 * @param {Part} owner
 * @param {string} sort
 */
const countersOf = (owner, sort) =>
  Object.entries(legend ?? {}).filter(([name, spec]) => spec.sort === sort && owner[name]);

/** @param {Status} status */
function lossesOf(status) {
  const owners = Object.entries({ input: status.inputs, store: status.stores, output: status.outputs }).flatMap(
    ([kind, parts]) => Object.entries(parts).map(([name, owner]) => ({ where: `${kind} ${name}`, owner })),
  );
  return owners.flatMap(({ where, owner }) => [
    ...countersOf(owner, "loss").map(([name, { help }]) => ({ where, name, help, count: owner[name] })),
    ...(owner.damaged_chunks
      ? [
          {
            where,
            name: "damaged_chunks",
            help: "Chunks with damage; `logyard verify` lists it",
            count: owner.damaged_chunks,
          },
        ]
      : []),
  ]);
}

/** @param {Status} status */
const waitingOf = (status) => Object.values(status.outputs).filter((output) => output.state === "waiting");

export async function loadStatus() {
  legend ??= await object("counters");
  /** @type {Status} */
  const status = await object("status");
  samples = [
    ...samples.filter((sample) => sample.status.started === status.started).slice(-4),
    { time: performance.now(), status },
  ];
  part("trouble").hidden = !status.stalled && !lossesOf(status).length && !waitingOf(status).length;
  return status;
}

/** @param {(status: Status) => number} read */
function rate(read) {
  const [first, last] = [samples[0], samples[samples.length - 1]];
  const each = (1000 * (read(last.status) - read(first.status))) / (last.time - first.time);
  return each >= 0 ? `${compact(Number(each.toFixed(1)))}/s` : "…";
}

/**
 * @param {string} colour
 * @param {string} text
 * @param {string} [title]
 */
const pill = (colour, text, title = "") => Object.assign(make("span", `pill ${colour}`, text), { title });

/** @type {Column} */
const REMARKS = [
  "Remarks",
  (owner) =>
    make(
      "span",
      "",
      ...[
        ["loss", "error"],
        ["notice", "warn"],
      ].flatMap(([sort, colour]) =>
        countersOf(owner, sort).flatMap(([name, { help }]) => [
          pill(colour, `${number(owner[name])} ${name.replaceAll("_", " ")}`, help),
          " ",
        ]),
      ),
    ),
];

/** @param {string | null} time */
const when = (time) => (time ? stamp(Date.parse(time)).slice(0, 19) : "–");

/**
 * @param {string} title
 * @param {[string, any][]} entries
 * @param {Column[]} columns
 * @param {string} ifNone
 */
function section(title, entries, columns, ifNone) {
  const head = make("tr", "", make("th", "", "Name"), ...columns.map(([name, , classes]) => make("th", classes, name)));
  const rows = entries.map(([name, owner]) =>
    make(
      "tr",
      "",
      make("td", "", name),
      ...columns.map(([, value, classes]) => make("td", classes, value(owner, name))),
    ),
  );
  return make(
    "section",
    "card",
    make("div", "bar", make("strong", "", title)),
    rows.length ? make("table", "", make("thead", "", head), make("tbody", "", ...rows)) : make("p", "muted", ifNone),
  );
}

/** @param {Status} status */
function tiles(status) {
  const [losses, waiting, { memory }] = [lossesOf(status).length, waitingOf(status).length, status];
  const health = status.stalled
    ? ["error", "Cannot write"]
    : losses
      ? ["warn", "Has had losses"]
      : waiting
        ? ["warn", "An output waits"]
        : ["info", "Healthy"];
  const [bytes, text] = [total(status.stores, "bytes"), total(status.stores, "text_bytes")];
  return make(
    "div",
    "tiles",
    ...[
      [
        health[0],
        "Agent",
        health[1],
        `version ${status.version}, up ${duration(Math.max(Date.now() - Date.parse(status.started), 0))}`,
      ],
      [
        "",
        "Coming in",
        rate((each) => total(each.inputs, "received")),
        `${number(total(status.inputs, "received"))} since the start`,
      ],
      [
        "",
        "Stored",
        size(bytes),
        `${number(total(status.stores, "records"))} records${bytes && text > bytes ? `, ${(text / bytes).toFixed(1)}× smaller` : ""}`,
      ],
      ["", "Queued", size(memory.queued + memory.unfinished), `of ${size(memory.limit)}`],
    ].map(([colour, name, value, note]) =>
      make(
        "div",
        `card ${colour}`,
        make("span", "muted", name),
        make("strong", "", value),
        make("span", "muted", note),
      ),
    ),
  );
}

/** @param {Status} status */
export function showStatus(status) {
  const losses = lossesOf(status);
  const lossSection = section(
    "Losses",
    losses.map((loss) => [loss.where, loss]),
    [
      ["Counter", (loss) => pill("error", loss.name)],
      ["Count", (loss) => number(loss.count), "number"],
      ["Meaning", (loss) => loss.help],
    ],
    "Nothing has been lost since the agent started.",
  );
  fill(
    part("status"),
    status.stalled && make("pre", "problem", `The agent cannot write: ${status.stalled}`),
    tiles(status),
    losses.length > 0 && lossSection,
    section(
      "Inputs",
      Object.entries(status.inputs),
      [
        ["Type", (each) => each.type],
        [
          "Takes from",
          (each) =>
            make(
              "div",
              "",
              make("code", "", printable(each.places.join(", "))),
              ...each.notes.map((note) => make("div", "muted", printable(note))),
            ),
        ],
        ["Records", (each) => number(each.received), "number"],
        ["Size", (each) => size(each.received_bytes), "number"],
        ["Rate", (_, name) => rate((each) => each.inputs[name]?.received ?? 0), "number"],
        REMARKS,
      ],
      "There are no inputs.",
    ),
    section(
      "Stores",
      Object.entries(status.stores),
      [
        ["Type", (each) => each.type],
        ["Records", (each) => number(each.records), "number"],
        ["Text", (each) => size(each.text_bytes), "number"],
        ["Stored", (each) => size(each.bytes), "number"],
        ["Chunks", (each) => number(each.chunks), "number"],
        ["First written", (each) => when(each.oldest)],
        ["Last written", (each) => when(each.newest)],
        REMARKS,
      ],
      "There are no stores.",
    ),
    section(
      "Outputs",
      Object.entries(status.outputs),
      [
        ["State", (each) => pill(each.state === "waiting" ? "error" : "info", each.state)],
        ["Sends", (each) => make("code", "", printable(`${each.store} → ${each.type} ${each.place}`))],
        ["Sent", (each) => number(each.sent), "number"],
        [
          "Lag",
          (each) =>
            each.lag_records ? `${number(each.lag_records)} records, ${duration(each.lag_seconds * 1000)}` : "none",
          "number",
        ],
        [
          "Last error",
          (each) => (each.last_error ? `${when(each.last_error_time)}: ${printable(each.last_error)}` : "–"),
        ],
        REMARKS,
      ],
      "No outputs are configured, so records stay on this host.",
    ),
    !losses.length && lossSection,
  );
}
