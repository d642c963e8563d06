// Shows the records before and after a chosen record, from the same source.
import { explain, list } from "./api.js";
import { dialog, fill, make, part } from "./dom.js";
import { originOf, recordLine } from "./record.js";
import { navigate, state } from "./state.js";

const USUAL_REACH = 25;
const MOST_REACH = 1600;

const frame = dialog("context");
let shown = "";
let reach = USUAL_REACH;
let loading = new AbortController();

async function load() {
  loading.abort();
  loading = new AbortController();
  part("context-more").hidden = reach >= MOST_REACH;
  try {
    const { rows } = await list("context", { ref: shown, before: reach, after: reach }, loading.signal);
    const records = /** @type {import("./api.js").LogRecord[]} */ (rows);
    const lines = records.map((record) => recordLine(record, [], true));
    const match = lines[records.findIndex((record) => !record.context)];
    part("context-source").textContent = match ? `from ${originOf(records[0])}, oldest first` : "";
    fill(part("context-rows"), ...lines, !match && make("p", "empty muted", "This record is no longer stored."));
    match?.classList.add("match");
    match?.scrollIntoView({ block: "center" });
  } catch (failure) {
    if (explain(failure)) fill(part("context-rows"), make("p", "empty bad", explain(failure)));
  }
}

export function showContext() {
  if (state.context === shown) return;
  [shown, reach] = [state.context, USUAL_REACH];
  fill(part("context-rows"));
  if (!shown) return frame.close();
  frame.showModal();
  part("context-rows").focus();
  load();
}

frame.addEventListener("close", () => state.context && !frame.open && navigate({ context: "" }));
part("context-more").addEventListener("click", () => {
  reach *= 4;
  load();
});
