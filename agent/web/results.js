// The results of the query: records page by page or live, or a table.
import { Refusal, call, explain, list, stream } from "./api.js";
import { button, fill, make, part } from "./dom.js";
import { counted, duration, number } from "./format.js";
import { showProblem } from "./query_box.js";
import { recordPipes, split } from "./query_text.js";
import { RecordList } from "./record_list.js";
import { currentRange, navigate, state } from "./state.js";
import { showTable } from "./table.js";

/** @typedef {import("./api.js").Row} Row */

const FIRST_PAGE = 500;
const LARGEST_PAGE = 10000;
const MOST_ROWS = 100000;
const LIVE_BACKLOG = 200;
const RECONNECT_DELAY = 2000;

export const records = new RecordList(part("records"));

const queryText = () =>
  state.view === "patterns" ? `${split(state.q)[0]} ${recordPipes(state.q)} | patterns` : state.q;

/** @param {string[]} notices */
const showNotices = (notices) => part("notices").append(...notices.map((text) => make("p", "notice", text)));

/** @param {boolean} isSheet */
function choosePane(isSheet) {
  part("sheet").hidden = !isSheet;
  part("records").hidden = isSheet;
}

/**
 * @param {string} title
 * @param {string} advice
 * @param {HTMLElement} [action]
 */
function showEmpty(title, advice, action) {
  records.reset([]);
  choosePane(true);
  fill(part("sheet"), make("div", "empty", make("h2", "", title), make("p", "muted", advice), action));
}

/** @param {(() => void) | null} load */
function offerMore(load) {
  part("more").hidden = !load;
  part("more").onclick = records.onNearEnd = () => {
    offerMore(null);
    load?.();
  };
}

/** @param {unknown} failure */
export function showFailure(failure) {
  if (explain(failure)) showProblem(explain(failure), failure instanceof Refusal && failure.status === 400);
}

export function clearResults() {
  offerMore(null);
  records.reset([]);
  choosePane(false);
  for (const id of ["summary", "notices"]) fill(part(id));
}

/**
 * Loads the first page of results, and returns how many rows it has. A pipe may look at all rows at once, so if the
 * query has pipes, "more" runs it again from the start.
 * @param {import("./state.js").Range} range
 * @param {AbortSignal} signal
 */
export async function loadResults(range, signal) {
  const query = queryText();
  const hasPipes = Boolean(split(query)[1]);
  /**
   * @param {number} limit
   * @param {string} after
   */
  const load = async (limit, after) => {
    const started = performance.now();
    part("summary").textContent = "Searching…";
    const { shape, rows, notices } = await list(
      "query",
      { query, ...range, newest: true, shape: true, limit, after },
      signal,
    );
    const count = rows.length + (after ? records.rows.length : 0);
    const room = Math.min(shape.limit && !hasPipes ? shape.limit : Infinity, MOST_ROWS) - count;
    const next = () =>
      load(hasPipes ? MOST_ROWS : Math.min(count * 2, LARGEST_PAGE, room), hasPipes ? "" : rows.at(-1)?.ref);
    const [hasMore, noun] = [
      rows.length === limit && count !== shape.limit,
      state.view ? "pattern" : shape.table ? "row" : "record",
    ];
    fill(part("notices"));
    showNotices(
      hasMore && !room
        ? [...notices, `The page shows at most ${number(MOST_ROWS)} rows; narrow the query or the time range.`]
        : notices,
    );
    part("summary").textContent =
      `${hasMore ? "First " : ""}${counted(count, noun)} in ${duration(Math.round(performance.now() - started))}`;
    choosePane(shape.table);
    if (!count) {
      const widen =
        state.from === "all" ? undefined : button("", "Search all time", () => navigate({ from: "all", to: "" }));
      const advice = notices.length
        ? "The notice above may say why."
        : "Words match whole: try time* for timeout, or *out* for any part.";
      showEmpty("Nothing matches", advice, widen);
    } else if (shape.table) {
      showTable(part("sheet"), shape, rows);
    } else if (after || limit === MOST_ROWS) {
      records.append(after ? rows : rows.slice(records.rows.length));
    } else {
      records.reset(rows, shape.columns);
    }
    offerMore(hasMore && room > 0 ? () => next().catch(showFailure) : null);
    // A limit in the query says how many rows are wanted.
    if (shape.limit && !hasPipes) records.onNearEnd();
    return count;
  };
  offerMore(null);
  return load(hasPipes ? LARGEST_PAGE : FIRST_PAGE, "");
}

/**
 * Shows matches as they arrive. After a lost connection it resumes behind the last record that it received.
 * @param {AbortSignal} signal
 */
export async function followResults(signal) {
  let after = "";
  clearResults();
  showEmpty("Waiting for records", "Matches appear here as they arrive.");
  while (!signal.aborted) {
    try {
      for await (const lines of stream(
        "tail",
        { query: state.q, shape: true, after, backlog: after ? "" : LIVE_BACKLOG },
        signal,
      )) {
        const shape = lines[0]?.["@shape"];
        if (shape?.table) throw new Refusal("A live tail shows records here, so it cannot go with `fields`.", 400);
        const rows = lines.filter((line) => line.ref || line["@missed"]).reverse();
        after = rows.find((row) => row.ref)?.ref ?? after;
        records.cells = shape?.columns ?? records.cells;
        showProblem("");
        showNotices(lines.flatMap((line) => line["@notice"] ?? []));
        if (rows.length) choosePane(false);
        records.prepend(rows, MOST_ROWS);
        part("summary").textContent = `Live, newest first: ${counted(records.rows.length, "record")}`;
      }
      return;
    } catch (failure) {
      if (failure instanceof Refusal && failure.status < 500) throw failure;
      if (explain(failure)) showProblem(`${explain(failure)} Trying again…`);
      await new Promise((resolve) => setTimeout(resolve, RECONNECT_DELAY));
    }
  }
}

/**
 * Saves the results as CSV. For a plain filter that is every match, in the order written, which needs no sorting.
 * For any other query it is the rows that the page has.
 */
export async function downloadResults() {
  const query = queryText();
  const isPlain = !split(query)[1] && !/\blimit=/i.test(query);
  const limit = isPlain || part("records").hidden ? "" : records.rows.length;
  const response = await call("query", { query, ...currentRange(), format: "csv", newest: !isPlain, limit });
  const file = await response.blob().catch(() => {
    throw new Refusal("The CSV was cut short by a limit of the API; `logyard query -o csv` on the host has none.", 500);
  });
  const link = Object.assign(make("a"), { href: URL.createObjectURL(file), download: "logyard.csv" });
  link.click();
  URL.revokeObjectURL(link.href);
}
