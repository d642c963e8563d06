#!/usr/bin/env python3
"""Run the outputs, as docs/outputs.md configures them, against a real OpenSearch and a real Loki.

The servers are `opensearch` and `loki` on PATH, or the programs that OPENSEARCH and LOKI name. Each is started on
loopback in a temporary folder. The agent is build/logyard, or LOGYARD. The exit code is 1 if a trial fails, and 2 if a
server is missing.
"""
import argparse
import collections
import contextlib
import json
import os
import pathlib
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.parse
from collections.abc import Callable, Iterator
from typing import Any

import servers
from servers import ask, wait_until

ROOT = pathlib.Path(__file__).resolve().parents[2]
LOGYARD = os.environ.get("LOGYARD", str(ROOT / "build/logyard"))
HOUR = 3600 * 10**9


def example(name: str, url: str, more: str = "") -> str:
    """The settings of an output in the manual, with the trial's server in place of the manual's."""
    settings = re.findall(rf"^  {name}: \{{(.*)\}}$", (ROOT / "docs/outputs.md").read_text(), re.MULTILINE)[0]
    return "{" + re.sub(r"http://127.0.0.1:\d+", url, settings) + more + "}"


class Agent:
    """An agent with a syslog and an OTLP input, and the output "out"."""

    def __init__(self, folder: pathlib.Path, output: str, more: str) -> None:
        self.config, self.log = folder / "logyard.yaml", folder / "agent.log"
        self.syslog_port, self.otlp_port = servers.free_port(), servers.free_port()
        self.config.write_text(f"""
data_dir: {folder}/data
inputs:
  net: {{type: syslog, tcp: "127.0.0.1:{self.syslog_port}"}}
  otel: {{type: otlp, http: "127.0.0.1:{self.otlp_port}"}}
outputs:
  out: {output}
{more}""")
        self.start()

    def start(self) -> None:
        with open(self.log, "w") as log:
            self.process = subprocess.Popen([LOGYARD, "run", "-c", self.config], stderr=log)
        wait_until(lambda: "logyard: ready" in self.log.read_text(), self.log.read_text, 30)

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def command(self, *arguments: str) -> str:
        return subprocess.run([LOGYARD, "-c", self.config, *arguments], check=True, capture_output=True,
                              text=True).stdout

    def status(self) -> dict[str, Any]:
        return dict(json.loads(self.command("status", "-o", "json"))["outputs"]["out"])

    def send_syslog(self, lines: list[bytes]) -> None:
        with socket.create_connection(("127.0.0.1", self.syslog_port)) as connection:
            connection.sendall(b"".join(line + b"\n" for line in lines))

    def send_otlp(self, records: list[dict[str, Any]], resource: dict[str, str] | None = None) -> None:
        ask(f"http://127.0.0.1:{self.otlp_port}/v1/logs", {"resourceLogs": [
            {"resource": {"attributes": attributes(resource or {})}, "scopeLogs": [{"logRecords": records}]}]})

    def expect(self, sent: int, refused: int = 0) -> dict[str, Any]:
        """Waits until so many records are settled, which must be in this way."""
        wait_until(lambda: (now := self.status())["sent"] + now["refused"] >= sent + refused,
                   lambda: str(self.status()))
        status = self.status()
        assert (status["sent"], status["refused"]) == (sent, refused), status
        return status


@contextlib.contextmanager
def agent(output: str, more: str = "") -> Iterator[Agent]:
    with tempfile.TemporaryDirectory() as folder:
        running = Agent(pathlib.Path(folder), output, more)
        try:
            yield running
        finally:
            running.stop()


def attributes(values: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"key": key, "value": {"intValue" if isinstance(value, int) else "stringValue": value}}
            for key, value in values.items()]


def record(message: str, values: dict[str, Any] | None = None, age: int = 0) -> dict[str, Any]:
    return {"timeUnixNano": str(time.time_ns() - age), "body": {"stringValue": message},
            "attributes": attributes(values or {})}


def numbered(count: int, tag: str = "app") -> list[bytes]:
    return [f"<14>1 - web-01 {tag} - - - line {number}".encode() for number in range(count)]


def documents(url: str, index: str = "logyard") -> int:
    ask(f"{url}/{index}/_refresh", method="POST")
    return int(ask(f"{url}/{index}/_count")["count"])


def outlast(url: str, words: str, mend: Callable[[], object], query: str = "", before: int = 0) -> None:
    """The server rejects every document, with these words, until it is mended."""
    with agent(example("search", url + query), "stores: {main: {retention: {until: forwarded}}}") as one:
        one.send_syslog(numbered(30000))
        wait_until(lambda: (now := one.status())["retries"] >= 8 or now["refused"], lambda: str(one.status()))
        status = one.expect(0)
        assert status["state"] == "waiting" and words in status["last_error"], status
        mend()
        one.expect(30000)
    assert documents(url) == before + 30000


def at_the_shard_limit(url: str) -> None:
    def set_limit(limit: int | None) -> None:
        ask(f"{url}/_cluster/settings", {"persistent": {"cluster.max_shards_per_node": limit}}, "PUT")
    set_limit(1)
    try:
        outlast(url, "shards", lambda: set_limit(None))
    finally:
        set_limit(None)


def with_the_index_closed(url: str) -> None:
    ask(f"{url}/logyard/_doc", {"message": "first"})
    ask(f"{url}/logyard/_close", method="POST")
    outlast(url, "index_closed", lambda: ask(f"{url}/logyard/_open", method="POST"), before=1)


def with_the_pipeline_missing(url: str) -> None:
    outlast(url, "pipeline", lambda: ask(f"{url}/_ingest/pipeline/later", {"processors": []}, "PUT"),
            "/_bulk?pipeline=later")


def send_clashing(one: Agent) -> dict[str, Any]:
    one.send_syslog(numbered(1))
    one.expect(1)
    clashing: list[dict[str, Any]] = [{"status": 200}, {"status": "OK"}, {"big": "x" * 40000},
                                      {"a": 1, "a.b": 2, "a_b": 3, " ": 4}]
    for count, values in enumerate(clashing, 2):
        one.send_otlp([record("from otlp", values)], {"host.name": "web-02"})
        status = one.expect(count)
    return status


def documents_that_would_clash(url: str) -> None:
    with agent(example("search", url, ", attributes: flat")) as one:
        assert send_clashing(one)["clashed"] == 0
    assert documents(url) == 5
    assert ask(f"{url}/logyard/_count?q=attrs.status:OK+AND+resource.host_name:web-02")["count"] == 1


def typed_attributes_that_clash(url: str) -> None:
    with agent(example("search", url)) as one:
        assert send_clashing(one)["clashed"] == 4
    assert documents(url) == 5
    assert ask(f"{url}/logyard/_count?q=attrs.status:OK+AND+resource.host_name:web-02")["count"] == 1


def typed_attributes_in_a_flat_object(url: str) -> None:
    mapping = {name: {"type": "flat_object"} for name in ["attrs", "resource", "scope"]}
    ask(f"{url}/logyard", {"mappings": {"properties": mapping}}, "PUT")
    with agent(example("search", url)) as one:
        assert send_clashing(one)["clashed"] >= 1
    assert documents(url) == 5


def text_that_was_taken_for_a_date(url: str) -> None:
    with agent(example("search", url)) as one:
        one.send_otlp([record("2026-12-19", {"due": "2026-12-19"})])
        one.expect(1)
        one.send_otlp([record("no date", {"due": "soon"})])
        assert one.expect(2)["clashed"] == 1
    assert documents(url) == 2
    assert ask(f"{url}/logyard/_count?q=message_text:date+AND+attrs_text:soon")["count"] == 1


def more_fields_than_an_index_takes(url: str) -> None:
    with agent(example("search", url)) as one:
        one.send_otlp([record("many", {f"key{number}": "x" for number in range(470)})] +
                      [record("one more", {f"more{number}": "x"}) for number in range(49)])
        assert one.expect(50)["clashed"] > 0
    assert documents(url) == 50


def a_url_that_ends_in_the_index(url: str) -> None:
    with agent(f'{{type: http, format: elasticsearch, url: "{url}/own"}}') as one:
        one.send_syslog(numbered(10))
        one.expect(10)
        one.command("replay", "out", "*")
    assert documents(url, "own") == 10


def lines_in(url: str, selector: str) -> collections.Counter[str]:
    """How often Loki has each line."""
    now = time.time_ns()
    query = urllib.parse.urlencode({"query": selector, "start": now - 100 * HOUR, "end": now + HOUR, "limit": 100000})
    answer = ask(f"{url}/loki/api/v1/query_range?{query}")
    return collections.Counter(value[1] for stream in answer["data"]["result"] for value in stream["values"])


def assert_once_each(url: str, selector: str, count: int) -> None:
    lines = lines_in(url, selector)
    assert len(lines) == count and set(lines.values()) == {1}, f"{len(lines)} lines; {lines.most_common(1)}"


def late_lines(url: str) -> None:
    """In one run, after a restart, and in a replay; and with several streams, as Loki reports only on the last."""
    def send(one: Agent, name: str, hours: list[int]) -> None:
        one.send_otlp([record(f"{name} {app} {age}", {"app": f"late-{app}"}, age * HOUR)
                       for age in hours for app in "abc"])
    with agent(example("loki", url, ", filter: not replayed")) as one:
        send(one, "running", [0, 3, 6, 5, 2])
        one.expect(15)
        one.stop()
        one.start()
        send(one, "restarted", [30, 2, 0])
        one.expect(9)
        send(one, "replayed", [50, 49, 20, 0])
        one.command("replay", "out", "replayed")
    # A query finds lines that are more than a few hours old only once Loki has flushed them.
    ask(f"{url}/flush", method="POST")
    wait_until(lambda: len(lines_in(url, '{app=~"late-.*"}')) >= 36, lambda: str(lines_in(url, '{app=~"late-.*"}')))
    assert_once_each(url, '{app=~"late-.*"}', 36)


def a_label_in_latin_1(url: str) -> None:
    with agent(example("loki", url)) as one:
        one.send_syslog([b"<14>1 - latin caf\xe9 - - - odd", "<14>1 - latin a\ufffd - - - odder".encode(),
                         *(line.replace(b"web-01", b"latin") for line in numbered(100))])
        one.expect(102)
    assert_once_each(url, '{host="latin"}', 102)


def lines_over_the_limits(url: str) -> None:
    with agent(example("loki", url)) as one:
        one.send_otlp([record("x" * 300000), record("many", {f"key{number}": "x" for number in range(200)}),
                       record("large", {"a": "é" * 50000, "b": "y" * 70000}), record("plain")], {"env": "limits"})
        assert one.expect(4)["shortened"] == 3
    assert_once_each(url, '{env="limits"}', 4)


def lines_too_old_or_too_new(url: str) -> None:
    with agent(example("loki", url)) as one:
        one.send_otlp([record(f"line {number}", age=[0, 200, -5, 0, 300][number % 5] * HOUR) for number in range(500)],
                      {"env": "times"})
        assert one.expect(200, 300)["maybe_kept"] == 0
    assert_once_each(url, '{env="times"}', 200)


def a_batch_over_the_burst(url: str) -> None:
    with agent(example("loki", url, ", batch: {max_size: 16MiB, max_age: 3s}")) as one:
        one.send_otlp([record(f"{number} " + "x" * 1000) for number in range(8000)], {"env": "burst"})
        assert one.expect(8000)["halved"] > 0
    assert_once_each(url, '{env="burst"}', 8000)


def a_label_with_5100_values(url: str) -> None:
    with agent(example("loki", url)) as one:
        one.send_otlp([record(f"line {number}", {"app": f"job-{number}"}) for number in range(5100)], {"env": "many"})
        one.expect(5100)
        assert "the label app has" in one.log.read_text()
    assert_once_each(url, '{env="many"}', 5100)


def at_the_stream_limit(url: str) -> None:
    """Loki's own limit comes first, as when other agents have used it up."""
    with agent(example("loki", url, ", max_streams: 100000")) as one:
        one.send_otlp([record("first", {"app": "steady"})], {"env": "full"})
        one.expect(1)
        one.send_otlp([record(f"line {number}", {"app": f"more-{number}" if number % 2 else "steady"})
                       for number in range(2401)], {"env": "full"})
        wait_until(lambda: one.status()["lag_records"] == 0 < one.status()["refused"], lambda: str(one.status()))
        assert "the label app has" in one.log.read_text()
        status = one.status()
    assert_once_each(url, '{env="full", app="steady"}', 1202)
    assert_once_each(url, '{env="full"}', status["sent"])
    assert status["sent"] + status["refused"] == 2402


Trial = Callable[[str], None]
TRIALS: dict[str, list[Trial]] = {
    "opensearch": [at_the_shard_limit, with_the_index_closed, with_the_pipeline_missing, documents_that_would_clash,
                   typed_attributes_that_clash, typed_attributes_in_a_flat_object, text_that_was_taken_for_a_date,
                   more_fields_than_an_index_takes, a_url_that_ends_in_the_index],
    # The last two use up Loki's 5,000 streams.
    "loki": [late_lines, a_label_in_latin_1, lines_over_the_limits, lines_too_old_or_too_new, a_batch_over_the_burst,
             a_label_with_5100_values, at_the_stream_limit],
}


def passes(trial: Trial, url: str) -> bool:
    began = time.monotonic()
    try:
        trial(url)
    except (AssertionError, KeyError, subprocess.CalledProcessError) as error:
        print(f"  FAILED {trial.__name__}: {error!r}"[:1000], flush=True)
        return False
    print(f"  ok     {trial.__name__} ({time.monotonic() - began:.0f} s)", flush=True)
    return True


def count_failures(name: str, program: str) -> int:
    failures = 0
    start = servers.opensearch if name == "opensearch" else servers.loki
    with tempfile.TemporaryDirectory() as folder, start(program, pathlib.Path(folder)) as url:
        version = ask(url if name == "opensearch" else f"{url}/loki/api/v1/status/buildinfo")["version"]
        print(name, version["number"] if name == "opensearch" else version, flush=True)
        for trial in TRIALS[name]:
            failures += not passes(trial, url)
            if name == "opensearch":
                servers.call(f"{url}/logyard", method="DELETE")
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(TRIALS), help="try just this server")
    only = parser.parse_args().only
    failures = missing = 0
    for name in [only] if only else TRIALS:
        program = shutil.which(os.environ.get(name.upper(), name))
        if program:
            failures += count_failures(name, program)
        else:
            missing += 1
            print(f"{name} was not tried: put it on PATH, or set {name.upper()} to its program", file=sys.stderr)
    return 1 if failures else 2 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
