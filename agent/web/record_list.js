// A list of records that has elements only for those in view.
// Every line is equally high, so only the open records are measured.
import { fill, make } from "./dom.js";
import { counted } from "./format.js";
import { recordDetails, recordLine } from "./record.js";
import { navigate } from "./state.js";

/** @typedef {import("./api.js").LogRecord} LogRecord */
/** @typedef {import("./api.js").Row} Row a record, or a live tail's word of what it missed */

const LINE_HEIGHT = 24;
const SPARE_LINES = 12;

export class RecordList {
  /** @type {Row[]} */
  rows = [];
  /** @type {string[]} */
  cells = [];
  onNearEnd = () => {};
  /** @type {Map<Row, HTMLElement>} */
  #slots = new Map();
  /** @type {{index: number, details: HTMLElement, height: number}[]} */
  #opened = [];
  #current = -1;
  #host;
  #canvas = make("div");
  #sizes = new ResizeObserver(() => {
    for (const entry of this.#opened) entry.height = entry.details.offsetHeight || entry.height;
    requestAnimationFrame(() => this.#draw());
  });

  /** @param {HTMLElement} host */
  constructor(host) {
    this.#host = host;
    fill(host, this.#canvas);
    this.#sizes.observe(host);
    host.addEventListener("scroll", () => this.#draw());
    host.addEventListener("keydown", (event) => event.target === host && this.handleKey(event));
  }

  /**
   * @param {Row[]} rows
   * @param {string[]} [cells]
   */
  reset(rows, cells = []) {
    for (const { details } of this.#opened) this.#sizes.unobserve(details);
    [this.rows, this.cells, this.#opened, this.#current, this.#slots] = [rows, cells, [], -1, new Map()];
    fill(this.#canvas);
    this.#host.scrollTop = 0;
    this.#draw();
  }

  /** @param {Row[]} rows */
  append(rows) {
    this.rows = this.rows.concat(rows);
    this.#draw();
  }

  /**
   * Adds rows at the top, without moving the rows that the user is reading.
   * @param {Row[]} rows
   * @param {number} most the longest that the list may get; rows past that are dropped from its end
   */
  prepend(rows, most) {
    const isBeingRead = this.#host.scrollTop > 0 || this.#opened.length > 0;
    this.rows = rows.concat(this.rows).slice(0, most);
    this.#current = this.#current < 0 ? -1 : Math.min(this.#current + rows.length, this.rows.length - 1);
    for (const entry of this.#opened) entry.index += rows.length;
    this.#opened = this.#opened.filter(({ index }) => index < most);
    this.#canvas.style.height = `${this.#topOf(this.rows.length)}px`;
    if (isBeingRead) this.#host.scrollTop += rows.length * LINE_HEIGHT;
    this.#draw();
  }

  /** @param {KeyboardEvent} event */
  handleKey(event) {
    const page = Math.floor(this.#host.clientHeight / LINE_HEIGHT);
    const step = {
      j: 1,
      ArrowDown: 1,
      k: -1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      Home: -Infinity,
      End: Infinity,
    }[event.key];
    const ref = this.rows[this.#current]?.ref;
    if (event.ctrlKey || event.metaKey || event.altKey || !this.rows.length) return;
    if (step) this.#select(Math.min(Math.max(this.#current + step, 0), this.rows.length - 1));
    else if (ref && (event.key === "Enter" || event.key === " ")) this.#toggle(this.#current);
    else if (ref && event.key === "c") navigate({ context: ref });
    else return;
    event.preventDefault();
  }

  /** @param {number} index */
  #topOf(index) {
    return this.#opened.reduce((top, entry) => top + (entry.index < index ? entry.height : 0), index * LINE_HEIGHT);
  }

  /** @param {number} y */
  #indexAt(y) {
    let [low, high] = [0, this.rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#topOf(middle + 1) <= y) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** @param {number} index */
  #select(index) {
    const top = this.#topOf((this.#current = index));
    this.#host.focus({ preventScroll: true });
    this.#host.scrollTop = Math.min(Math.max(this.#host.scrollTop, top + LINE_HEIGHT - this.#host.clientHeight), top);
    this.#draw();
  }

  /** @param {number} index */
  #toggle(index) {
    const entry = this.#opened.find((each) => each.index === index);
    if (entry) {
      this.#sizes.unobserve(entry.details);
      entry.details.remove();
      this.#opened = this.#opened.filter((each) => each !== entry);
    } else {
      const details = recordDetails(/** @type {LogRecord} */ (this.rows[index]));
      this.#opened.push({ index, details, height: 0 });
      this.#sizes.observe(details);
    }
    this.#select(index);
  }

  /** @param {Row} row */
  #makeSlot(row) {
    const line = row.ref
      ? recordLine(/** @type {LogRecord} */ (row), this.cells)
      : make(
          "div",
          "line gap warn",
          `${counted(row["@missed"], "record")} came too fast to be shown here; a search finds them.`,
        );
    if (row.ref)
      line.addEventListener("click", () => getSelection()?.isCollapsed && this.#toggle(this.rows.indexOf(row)));
    return Object.assign(make("div", "slot", line), { role: "listitem" });
  }

  #draw() {
    const { scrollTop, clientHeight } = this.#host;
    const first = Math.max(this.#indexAt(scrollTop) - SPARE_LINES, 0);
    const shown = this.rows.slice(first, this.#indexAt(scrollTop + clientHeight) + SPARE_LINES);
    const slots = new Map(shown.map((row) => [row, this.#slots.get(row) ?? this.#makeSlot(row)]));
    for (const [row, slot] of this.#slots) if (!slots.has(row)) slot.remove();
    this.#slots = slots;
    this.#canvas.style.height = `${this.#topOf(this.rows.length)}px`;
    // Elements that stay in view are not moved, which would cost them their focus and the selection.
    let next = this.#canvas.firstChild;
    [...slots.values()].forEach((slot, place) => {
      const details = this.#opened.find(({ index }) => index === first + place)?.details;
      if (slot === next) next = slot.nextSibling;
      else this.#canvas.insertBefore(slot, next);
      if (details && details.parentNode !== slot) slot.append(details);
      slot.style.top = `${this.#topOf(first + place)}px`;
      slot.classList.toggle("open", Boolean(details));
      slot.classList.toggle("current", first + place === this.#current);
    });
    if (clientHeight && this.rows.length && first + shown.length + 100 > this.rows.length) this.onNearEnd();
  }
}
