// Wires the parts together: loads what the state asks for, and maps buttons and keys to changes of the state.
import { explain } from "./api.js";
import { showContext } from "./context.js";
import { dialog, fill, input, make, part } from "./dom.js";
import { loadFields } from "./fields.js";
import { zoneName } from "./format.js";
import { clearHistogram, loadHistogram, zoomOut } from "./histogram.js";
import { setUpQueryBox, showProblem } from "./query_box.js";
import { clearResults, downloadResults, followResults, loadResults, records, showFailure } from "./results.js";
import { currentRange, navigate, observe, state } from "./state.js";
import { loadStatus, showStatus, total } from "./status.js";
import { setUpTimePicker, showRange, toggleTimePicker } from "./time_picker.js";
import { showWelcome } from "./welcome.js";

const POLL_DELAY = 2000;

let loading = new AbortController();
let loaded = "";

/**
 * @param {number} delay
 * @param {AbortSignal} signal
 */
const pause = async (delay, signal) => {
  await new Promise((resolve) => setTimeout(resolve, delay));
  signal.throwIfAborted();
};

/** @param {AbortSignal} signal */
async function watchStatus(signal) {
  for (; ; await pause(POLL_DELAY, signal)) {
    if (document.hidden || getSelection()?.type === "Range") continue;
    await loadStatus().then(showStatus, (failure) => fill(part("status"), make("pre", "problem", explain(failure))));
  }
}

/** @param {boolean} isEmpty */
function setEmpty(isEmpty) {
  part("welcome").hidden = !isEmpty;
  part("overview").hidden = part("workspace").hidden = isEmpty;
}

/**
 * Shows the welcome view until the agent has records. Returns whether it had to wait.
 * @param {AbortSignal} signal
 */
async function awaitRecords(signal) {
  let status = await loadStatus();
  signal.throwIfAborted();
  if (total(status.stores, "records")) return false;
  setEmpty(true);
  showWelcome(status);
  while (!total(status.stores, "records")) status = await pause(POLL_DELAY / 2, signal).then(loadStatus);
  signal.throwIfAborted();
  return true;
}

/**
 * Reloads the histogram again and again. The longer a load takes, the longer the pause before the next.
 * @param {AbortSignal} signal
 */
async function refreshOverview(signal) {
  for (let started; ; await pause(Math.max(POLL_DELAY, 10 * (performance.now() - started)), signal)) {
    started = performance.now();
    if (!document.hidden && !part("histogram").matches(":hover"))
      await loadHistogram(currentRange(), signal).catch(() => {});
  }
}

/**
 * @param {HTMLElement | null} pane
 * @template Result
 * @param {Promise<Result>} work
 * @param {AbortSignal} signal
 */
function whileBusy(pane, work, signal) {
  pane?.classList.add("busy");
  return work.finally(() => signal.aborted || pane?.classList.remove("busy"));
}

function endBusy() {
  for (const pane of document.querySelectorAll(".busy")) pane.classList.remove("busy");
}

/** @param {AbortSignal} signal */
async function explore(signal) {
  const range = currentRange();
  showProblem("");
  endBusy();
  if (state.live) {
    setEmpty(false);
    return Promise.all([followResults(signal), loadFields(range, signal).catch(() => {}), refreshOverview(signal)]);
  }
  const overview = whileBusy(part("overview"), loadHistogram(range, signal), signal).catch((failure) => {
    if (explain(failure)) clearHistogram();
    showFailure(failure);
  });
  try {
    const count = await whileBusy(part("records").parentElement, loadResults(range, signal), signal);
    if (!count && (await awaitRecords(signal))) return reload();
    setEmpty(false);
    if (!count && isRangeGuessed) return navigate({ from: "all" }, true);
    isRangeGuessed = false;
  } catch (failure) {
    if (explain(failure)) clearResults();
    throw failure;
  }
  return Promise.all([overview, loadFields(range, signal)]);
}

function render() {
  const { q, from, to, view, live, tz } = state;
  const wanted = JSON.stringify([q, from, to, view, live, tz]);
  if (!from) return navigate({ from: "-1h" }, true);
  showContext();
  if (wanted === loaded) return;
  loaded = wanted;
  isRangeGuessed &&= from === "-1h";
  document.title = view === "status" ? "Status · logyard" : q ? `${q} · logyard` : "logyard";
  input("query").value = q;
  part("explore").hidden = view === "status";
  part("status").hidden = view !== "status";
  part("zone").textContent = tz ? zoneName() : "Local time";
  part("live").ariaPressed = String(Boolean(live));
  const current = { explore: view !== "status", status: view === "status", logs: !view, patterns: view === "patterns" };
  for (const [name, isCurrent] of Object.entries(current)) part(`to-${name}`).ariaCurrent = String(isCurrent);
  part("zoom-out").hidden = from === "all";
  showRange();
  loading.abort();
  const own = (loading = new AbortController());
  (view === "status" ? watchStatus : explore)(own.signal).catch((failure) => {
    own.abort();
    if (own !== loading) return;
    // If the new histogram has not loaded, the one on screen belongs to the previous query.
    if (part("overview").matches(".busy")) clearHistogram();
    endBusy();
    showFailure(failure);
  });
}

function reload() {
  loaded = "";
  render();
}

function search() {
  loaded = "";
  navigate({});
}

/** @param {string} theme */
function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  part("theme").textContent = theme === "dark" ? "Light" : "Dark";
}

/** @param {string} view */
const toggleView = (view) => navigate({ view: state.view === view ? "" : view, live: "" });
const toggleLive = () =>
  navigate({
    live: state.live ? "" : "1",
    view: "",
    ...(state.to && { from: "-15m", to: "" }),
  });

/** @type {Record<string, () => unknown>} */
const CLICKS = {
  run: search,
  live: toggleLive,
  download: () => downloadResults().catch(showFailure),
  zone: () => navigate({ tz: state.tz ? "" : "utc" }),
  theme: () => setTheme((localStorage.theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark")),
  "zoom-out": zoomOut,
  "to-explore": () => navigate({ view: "" }),
  "to-logs": () => navigate({ view: "" }),
  "to-patterns": () => navigate({ view: "patterns", live: "" }),
  "to-status": () => navigate({ view: "status" }),
  "to-help": () => dialog("help").showModal(),
};

/** @type {Record<string, (event: KeyboardEvent) => unknown>} */
const KEYS = {
  "/": () => (state.view === "status" && navigate({ view: "" }), input("query").focus()),
  "?": CLICKS["to-help"],
  t: toggleTimePicker,
  z: zoomOut,
  l: toggleLive,
  p: () => toggleView("patterns"),
  s: () => toggleView("status"),
  j: (event) => records.handleKey(event),
  k: (event) => records.handleKey(event),
};

// With no range in the URL, the page tries the last hour, and then all time if that hour has no records.
let isRangeGuessed = !new URLSearchParams(location.search).has("from");

for (const [id, action] of Object.entries(CLICKS)) part(id).addEventListener("click", action);
for (const close of document.querySelectorAll("dialog .close"))
  close.addEventListener("click", () => close.closest("dialog")?.close());
document.addEventListener("keydown", (event) => {
  const isTaken =
    event.defaultPrevented || event.target instanceof HTMLInputElement || document.querySelector("dialog[open]");
  if (isTaken || event.ctrlKey || event.metaKey || event.altKey || !KEYS[event.key]) return;
  event.preventDefault();
  KEYS[event.key](event);
});
part("host").textContent = location.host;
setTheme(localStorage.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"));
setUpQueryBox(search);
setUpTimePicker();
observe(render);
loadStatus().catch(() => {});
