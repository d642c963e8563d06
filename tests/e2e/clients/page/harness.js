// The real agent in a temporary directory, and headless Chromium. LOGYARD names the binary.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium } from "playwright-core";

export const launchBrowser = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim(),
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
  });

// `api` is more settings for that section, and `more` is more sections.
export async function startAgent({ api = "", more = "" } = {}) {
  const directory = mkdtempSync(join(tmpdir(), "logyard-page-"));
  const config = join(directory, "config.yaml");
  writeFileSync(config, `data_dir: ${directory}/data\napi: {listen: "127.0.0.1:0", ${api}}\n${more}`);
  const child = spawn(process.env.LOGYARD, ["run", "-c", config], { stdio: ["ignore", "ignore", "pipe"] });
  const exit = once(child, "exit");
  let log = "";
  await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => /ready$/m.test((log += text)) && resolve());
    exit.then(() => reject(new Error(log)));
  });
  return {
    url: /api: (\S+)/.exec(log)[1],
    importFiles: (...paths) => execFileSync(process.env.LOGYARD, ["import", "-c", config, ...paths], { stdio: "pipe" }),
    import(name, lines) {
      writeFileSync(join(directory, name), `${lines.join("\n")}\n`);
      this.importFiles(join(directory, name));
    },
    async stop() {
      child.kill();
      const [code] = await exit;
      rmSync(directory, { recursive: true });
      if (code !== 0) throw new Error(`the agent ended with ${code}:\n${log}`);
    },
  };
}

// `faults` collects script errors, breaches of the security policy, dialogs, and requests to anywhere else.
export async function openPage(browser, agent, search = "", options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, timezoneId: "UTC", ...options });
  const faults = [];
  page.setDefaultTimeout(60000);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url().includes(agent.url) || faults.push(request.url()));
  await page.goto(`${agent.url}/${search && `?${new URLSearchParams(search)}`}`);
  return { page, faults };
}
