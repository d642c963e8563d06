// The web page in Chromium, against the real agent.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { launchBrowser, openPage, startAgent } from "./harness.js";

const START = Date.parse("2026-01-01T00:00:00Z");
const MARKUP = `<img src=x onerror=alert(1)><script>alert(2)</script>`;
let browser, agent;

before(async () => {
  [browser, agent] = [await launchBrowser(), await startAgent()];
  const line = (_, n) =>
    `ts=${new Date(START + n * 100).toISOString()} level=${n % 50 ? "info" : "error"} msg="job done" n=${n} shard=s${n % 4}`;
  agent.import("jobs.log", Array.from({ length: 100000 }, line));
  const hostile = { ts: "2025-12-31T23:59:00Z", msg: `😀 needle ${MARKUP} \u202e`, [MARKUP]: `"${MARKUP} | \\` };
  agent.import("<b>.log", [JSON.stringify(hostile), `2025-12-31T23:59:01Z plain \x1b[31m ${MARKUP}`]);
});
after(() => Promise.all([browser.close(), agent.stop()]));

function story(name, search, act, settings) {
  test(name, async () => {
    const own = settings ? await startAgent(settings) : agent;
    const { page, faults } = await openPage(browser, own, search);
    try {
      await act(page, own);
      assert.deepEqual(faults, []);
    } finally {
      await page.close();
      if (settings) await own.stop();
    }
  });
}

// The histogram and the list load side by side, so that one shows something says nothing of the other.
async function shows(page, selector, hasText) {
  await page.locator(selector, { hasText }).first().waitFor();
  await page.locator(".busy").first().waitFor({ state: "detached" });
}
// page.url() lags behind the page.
const inUrl = (page, key) => page.evaluate((name) => new URLSearchParams(location.search).get(name), key);
const push = (to, message, headers) =>
  fetch(`${to.url}/insert/jsonline`, { method: "POST", body: JSON.stringify({ _msg: message }), headers });

story("with no range it finds old records, newest first", "", async (page) => {
  await shows(page, "#total", "100,002 records");
  await shows(page, ".slot:first-child", "n=99999");
  assert.equal(await inUrl(page, "from"), "all");
  assert.equal(await page.locator("#histogram path.fill").count(), 3);
});

story("markup in a record stays text in every view", { q: "alert", from: "all" }, async (page) => {
  const assertHarmless = async () =>
    assert.equal(await page.locator("main :is(img, script, .line b), dialog img").count(), 0);
  await shows(page, ".line", `plain ␛[31m ${MARKUP}`);
  await page.locator(".line", { hasText: "needle" }).click();
  await shows(page, ".details .name", MARKUP);
  await page.locator("#fields summary", { hasText: MARKUP }).click();
  await shows(page, "#fields .value", MARKUP);
  await assertHarmless();
  await page.getByRole("button", { name: "Only this <img" }).click();
  await shows(page, "#total", /^1 record$/);
  await page.locator(".line").click();
  await page.getByText("Show context").click();
  await shows(page, "#context-rows .line:not(.match)", MARKUP);
  await assertHarmless();
  await page.keyboard.press("Escape");
  await page.click("#to-patterns");
  await shows(page, "#sheet td", "<script>");
  await assertHarmless();
  await page.fill("#query", `* | ${MARKUP}`);
  await page.keyboard.press("Enter");
  await shows(page, "#problem", MARKUP);
  await assertHarmless();
  page.removeAllListeners("console");
  await assert.rejects(
    page.evaluate(() => (document.body.innerHTML = "<b>")),
    /TrustedHTML/,
  );
});

story("matches are marked, also after wide characters", { q: "needle", from: "all" }, async (page) => {
  assert.equal(await page.locator(".line mark").textContent(), "needle");
});

story("100,000 rows scroll with few elements", { q: "job limit=100000", from: "all" }, async (page) => {
  await shows(page, "#summary", /^100,000 records/);
  await page.locator("#records").evaluate((list) => (list.scrollTop = 24 * 50000));
  await shows(page, ".line", "n=49999 ");
  await page.locator("#records").press("End");
  await shows(page, ".slot.current", "n=0 ");
  assert.ok((await page.locator(".slot").count()) < 100);
});

story("scrolling loads the next page", { q: "shard=s1", from: "all" }, async (page) => {
  await shows(page, "#summary", "First 500 records");
  await page.locator("#records").press("End");
  await shows(page, "#summary", "First 1,500 records");
  await page.keyboard.press("j");
  await shows(page, ".slot.current", `n=${99997 - 500 * 4} `);
});

story("the query box completes, and shows errors in place", { from: "all" }, async (page) => {
  await shows(page, "#fields", "shard");
  await page.keyboard.type("/sha");
  await shows(page, "#completions", "shard=");
  await page.keyboard.press("Tab");
  await shows(page, "#completions", "s3");
  await page.keyboard.type("s2 | sta");
  await shows(page, "#completions", "stats");
  await page.keyboard.press("Tab");
  await page.route("**/histogram", () => {}); // The error comes first.
  await page.keyboard.type("cuont\n");
  await shows(page, "#problem", /did you mean.*count[^]*shard=s2 \| stats cuont\n +\^/i);
  assert.equal(await page.getAttribute("#query", "aria-invalid"), "true");
  assert.equal(await page.textContent("#total"), "");
});

story("dragging zooms, and the URL brings each state back", { q: "job", from: "all" }, async (page) => {
  await shows(page, "#total", "100,000 records");
  const { x, y, width } = await page.locator("#histogram svg").boundingBox();
  await page.mouse.move(x + width * 0.3, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + width * 0.5, y + 50);
  await page.mouse.up();
  const count = (Date.parse(await inUrl(page, "to")) - Date.parse(await inUrl(page, "from"))) / 100;
  assert.ok(count > 15000 && count < 25000);
  await page.reload();
  await shows(page, "#total", `${count.toLocaleString("en")} records`);
  await page.goBack();
  await shows(page, "#total", "100,000 records");
  await page.keyboard.press("t");
  await page.fill("#range-from", "2026-01-01T00:00");
  await page.fill("#range-to", "2026-01-01T00:01");
  await page.keyboard.press("Enter");
  await shows(page, "#total", "600 records");
});

story(
  "a click adds a filter that binds to the whole query",
  { q: "shard=s1 OR shard=s2", from: "all" },
  async (page) => {
    await page.getByRole("button", { name: /^error/ }).click();
    await shows(page, "#total", /^1,000 records/);
    assert.equal(await inUrl(page, "q"), "(shard=s1 OR shard=s2) level=error");
  },
);

story(
  "stats gives a chart, a table and CSV",
  { q: "job | stats count by bin(1h), shard", from: "all" },
  async (page) => {
    await shows(page, "#sheet tbody tr", /2026-01-01 00:00:00s09,000/);
    assert.equal(await page.locator("#sheet path.fill").count(), 4);
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
    assert.match(readFileSync(await download.path(), "utf8"), /^time,shard,count\n2026-01-01T00:00:00Z,s0,9000\n/);
    await page.locator("#sheet td button", { hasText: "s3" }).first().click();
    await shows(page, "#total", "25,000 records");
  },
);

story(
  "a row keeps the pipes before it, and a new range keeps what was typed",
  { q: "job | where n<10 | top shard", from: "all" },
  async (page) => {
    await page.locator("#sheet td button", { hasText: "s1" }).click();
    await shows(page, "#summary", /^3 records/);
    await page.fill("#query", 'n=1 OR n=2 start="2020-01-01 08:00" order=source_time');
    await page.click("#range");
    await page.getByRole("button", { name: "All time" }).last().click();
    await shows(page, "#summary", /^2 records/);
    await page.getByRole("button", { name: /^info/ }).click();
    assert.equal(await inUrl(page, "q"), '(n=1 OR n=2) start="2020-01-01 08:00" order=source_time level=info');
  },
);

story("a pattern leads to its records", { q: "job", from: "all", view: "patterns" }, async (page) => {
  await page.locator("#sheet tr", { hasText: "2,000" }).getByTitle("Show such records").click();
  await shows(page, "#total", /^2,000 records/);
  await shows(page, ".line", "n=99950");
});

story(
  "the keyboard opens a record and its context, and the theme is kept",
  { q: "level=error", from: "all" },
  async (page) => {
    await shows(page, ".line", "n=99950");
    await page.keyboard.type("jj\n");
    await shows(page, ".details pre", "n=99900");
    await page.keyboard.press("c");
    await page.reload();
    await shows(page, "#context-rows .match + .line", "n=99901");
    await page.keyboard.press("Escape");
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.click("#theme");
    await page.reload();
    assert.notEqual(await background(), light);
  },
);

story(
  "an empty agent shows how to send a line, and then the line",
  "",
  async (page, own) => {
    await shows(page, "#welcome pre", `curl ${own.url}/insert/jsonline`);
    await push(own, "hello");
    await shows(page, ".line", "hello");
    await page.click("#live");
    await shows(page, "#summary", "Live, newest first: 1 record");
    await push(own, MARKUP);
    await shows(page, ".slot:first-child", MARKUP);
  },
  {},
);

story(
  "it asks for a token, and the status shows losses",
  { view: "status" },
  async (page, own) => {
    await push(own, "refused", { Authorization: "Bearer read" });
    await page.fill("#token", "wrong");
    await page.keyboard.press("Enter");
    await shows(page, "#token-problem", "not accepted");
    await page.fill("#token", "read");
    await page.keyboard.press("Enter");
    await shows(page, "#status tr", /input pushrejected1/);
    await shows(page, "#status tr", /copyidlemain → file/);
    await page.locator("#trouble").waitFor();
  },
  { api: "read_token: read", more: "outputs: {copy: {type: file, store: main, path: /dev/null}}" },
);

story("a question that was not understood gets a notice", { q: "shard:s1", from: "all" }, async (page) => {
  await shows(page, "#notices", "write `shard=s1`");
});

test("one zone governs typed times, shown times and bins", async () => {
  const q = 'time>="2025-12-31 19:00" time<"2025-12-31 19:01" | stats count by bin(1d)';
  for (const [search, timezoneId] of [
    [{}, "America/New_York"],
    [{ tz: "America/New_York" }, "Asia/Tokyo"],
  ]) {
    const { page, faults } = await openPage(browser, agent, { q, from: "all", ...search }, { timezoneId });
    await shows(page, "#total", "600 records");
    await shows(page, "#sheet td", "2025-12-31 00:00:00");
    assert.deepEqual(faults, []);
    await page.close();
  }
});
