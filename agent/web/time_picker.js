// The button that shows the time range, and the menu that sets it.
import { button, fill, input, part } from "./dom.js";
import { parseLocal, stamp } from "./format.js";
import { navigate, resolveTime, state, zoomTo } from "./state.js";

/** @type {Record<string, string>} */
const PRESETS = {
  "-5m": "Last 5 minutes",
  "-15m": "Last 15 minutes",
  "-1h": "Last hour",
  "-6h": "Last 6 hours",
  "-24h": "Last 24 hours",
  "-7d": "Last 7 days",
  "-30d": "Last 30 days",
  all: "All time",
};

const menu = part("ranges");

/** @param {boolean} isOpen */
function setOpen(isOpen) {
  if (menu.contains(document.activeElement)) part("range").focus();
  menu.hidden = !isOpen;
  part("range").ariaExpanded = String(isOpen);
}

export function toggleTimePicker() {
  setOpen(Boolean(menu.hidden));
  if (menu.hidden) return;
  const presets = Object.entries(PRESETS).map(([from, label]) => {
    const choice = button("quiet", label, () => (setOpen(false), navigate({ from, to: "" })));
    choice.ariaCurrent = String(from === state.from && !state.to);
    return choice;
  });
  fill(part("presets"), ...presets);
  input("range-from").value = stamp(resolveTime(state.from) || Date.now() - 3600e3).slice(0, 19);
  input("range-to").value = stamp(resolveTime(state.to) || Date.now()).slice(0, 19);
  part("range-problem").textContent = "";
  (presets.find((choice) => choice.ariaCurrent === "true") ?? presets[0]).focus();
}

function applyCustom() {
  const [from, to] = ["range-from", "range-to"].map((id) => parseLocal(input(id).value));
  part("range-problem").textContent = from < to ? "" : "Give two times, the earlier first.";
  if (!(from < to)) return;
  setOpen(false);
  zoomTo(from, to);
}

export function showRange() {
  const [from, to] = [state.from, state.to].map((text) => stamp(Date.parse(text)).replace(/\.000$/, "") || text);
  const end = to.slice(0, 10) === from.slice(0, 10) ? to.slice(11) : to;
  part("range").textContent = state.to
    ? `${state.from === "all" ? "Up" : from} to ${end}`
    : (PRESETS[state.from || "-1h"] ?? (state.from[0] === "-" ? `Last ${state.from.slice(1)}` : `Since ${from}`));
}

export function setUpTimePicker() {
  part("range").addEventListener("click", toggleTimePicker);
  part("range-apply").addEventListener("click", applyCustom);
  document.addEventListener("pointerdown", (event) => {
    if (!menu.parentElement?.contains(/** @type {Node} */ (event.target))) setOpen(false);
  });
  menu.addEventListener("keydown", (event) => {
    const target = /** @type {HTMLElement} */ (event.target);
    const neighbour = { ArrowDown: target.nextElementSibling, ArrowUp: target.previousElementSibling }[event.key];
    if (event.key === "Escape") setOpen(false);
    else if (event.key === "Enter" && target instanceof HTMLInputElement) applyCustom();
    else if (neighbour instanceof HTMLButtonElement) neighbour.focus();
    else return;
    event.preventDefault();
  });
}
