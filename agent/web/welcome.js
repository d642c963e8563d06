// What an agent with no records shows: how to send it a first line.
import { copyButton, fill, make, part } from "./dom.js";

/** @param {string} text */
const forShell = (text) => (/^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** @param {import("./status.js").Status} status */
export function showWelcome(status) {
  const places = Object.values(status.inputs).flatMap((each) => each.places.map((place) => `${each.type} ${place}`));
  /** @param {RegExp} pattern */
  const find = (pattern) => places.map((place) => pattern.exec(place)).find(Boolean);
  const syslog = find(/^syslog (udp|tcp) \[?(.*?)\]?:(\d+)$/);
  const otlp = find(/^otlp http (.*)$/);
  /** @param {string} host */
  const reachable = (host) => host.replace(/^(0\.0\.0\.0|\[::\]|::$)/, "127.0.0.1");
  const token = sessionStorage.token ? ' -H "Authorization: Bearer $TOKEN"' : "";
  const ways = [
    syslog && [
      "Syslog",
      `logger ${syslog[1] === "tcp" ? "-T " : ""}-n ${reachable(syslog[2])} -P ${syslog[3]} "hello logyard"`,
    ],
    ["HTTP", `curl ${new URL("insert/jsonline", location.href)}${token} -d '{"_msg":"hello logyard"}'`],
    ["A file that is there already", `logyard import --data ${forShell(status.data_dir)} /var/log/syslog`],
    otlp && ["OpenTelemetry", `export OTEL_EXPORTER_OTLP_ENDPOINT=http://${reachable(otlp[1])}`],
  ];
  fill(
    part("welcome"),
    make("h1", "", "No records yet"),
    make("p", "muted", "Send a first line from the agent's host. It shows up here as soon as it arrives."),
    ...ways.map(
      (way) =>
        way &&
        make(
          "div",
          "card",
          make(
            "div",
            "bar",
            make("strong", "grow", way[0]),
            copyButton(() => way[1], "Copy", "quiet"),
          ),
          make("pre", "", way[1]),
        ),
    ),
  );
}
