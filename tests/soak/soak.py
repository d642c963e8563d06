#!/usr/bin/env python3
"""Run one agent for a long time, and check that its memory and descriptors stay flat and its counts exact.

It gets every kind of input; its files rotate, its chunks seal, merge and expire, and it is searched, tailed and
reloaded. It forwards all to a second agent, where each source's numbered lines are counted. A third one sends it RELP
and gRPC. Run `./bootstrap test` first, for the build and the peers.
"""
import argparse
import itertools
import json
import os
import pathlib
import random
import re
import socket
import statistics
import subprocess
import tempfile
import time

import feeders

BUILD = pathlib.Path(__file__).resolve().parents[2] / "build"
LOGYARD = os.environ.get("LOGYARD", str(BUILD / "logyard"))
ANY = '"127.0.0.1:0"'
TICK = 0.25
QUERIES = ["api/v1/query?q=level=error&limit=500&newest=true", "api/v1/query?q=|stats+count,p95(n)+by+source",
           "api/v1/query?q=last=10s|patterns", "api/v1/histogram", "api/v1/fields?sample=5000", "metrics",
           "select/logsql/hits?query=job&step=1m&field=level", "select/logsql/query?query=*&limit=1000"]


class Agent:
    def __init__(self, folder: pathlib.Path, name: str, config: str) -> None:
        self.file, self.log = folder / f"{name}.yaml", folder / f"{name}.log"
        self.configure(config)
        with open(self.log, "w") as log:
            self.process = subprocess.Popen([LOGYARD, "run", "-c", self.file], stderr=log, cwd=folder)
        while "logyard: ready" not in self.log.read_text():
            if self.process.poll() is not None:
                raise SystemExit(self.log.read_text())
            time.sleep(0.05)

    def configure(self, config: str) -> None:
        self.file.write_text(f"data_dir: {self.file.with_suffix('')}\n{config}")

    def port(self, after: str) -> int:
        return int(re.findall(rf"{after}\S*?:(\d+)(?:,|\n)", self.log.read_text())[0])

    def command(self, *arguments: str) -> str:
        return subprocess.run([LOGYARD, "-c", self.file, *arguments], check=True, stdout=subprocess.PIPE,
                              text=True).stdout

    def usage(self) -> tuple[float, int]:
        """Resident MiB, and open descriptors."""
        process = pathlib.Path(f"/proc/{self.process.pid}")
        resident = re.findall(r"VmRSS:\s*(\d+)", (process / "status").read_text())[0]
        return int(resident) / 1024, len(os.listdir(process / "fd"))


def subject_config(centre: Agent, generation: int) -> str:
    return f"""
api: {{listen: {ANY}}}
inputs:
  net: {{type: syslog, udp: {ANY}, tcp: {ANY}, relp: {ANY}, unix: log.sock, attrs: {{generation: g{generation}}}}}
  otel: {{type: otlp, http: {ANY}, grpc: {ANY}}}
  fluent: {{type: forward, tcp: {ANY}}}
  files: {{type: tail, paths: app.log, poll_interval: {1 + generation % 2}s}}
  system: {{type: journal, directory: journal}}
  own: {{type: self}}
stores:
  main: {{rotation: {{max_age: 5s}}, retention: {{max_age: 2m}}, indexed_fields: [source]}}
  errors: {{type: memory, filter: level=error, retention: {{max_size: 1MiB}}}}
outputs:
  centre: {{type: otlp, store: main, url: "http://127.0.0.1:{centre.port('http ')}", timeout: {30 + generation % 2}s}}
"""


def make_feeders(folder: pathlib.Path, subject: Agent) -> dict[str, feeders.Feeder]:
    api = f"http://127.0.0.1:{subject.port('api: ')}"
    return {
        "udp": feeders.datagrams(feeders.connect(subject.port("udp "), socket.SOCK_DGRAM)),
        "tcp": feeders.stream(subject.port(", tcp ")),
        "unix": feeders.local(folder / "log.sock"),
        "tail": feeders.tailed(folder / "app.log"),
        "otlp": feeders.posted(f"http://127.0.0.1:{subject.port('http ')}/v1/logs", feeders.as_otlp),
        "loki": feeders.posted(f"{api}/loki/api/v1/push", feeders.as_loki),
        "jsonline": feeders.posted(f"{api}/insert/jsonline", feeders.as_json_lines),
        "forward": feeders.forward(subject.port(r"forward\): tcp ")),
        "journal": feeders.journal(folder / "journal", BUILD / "peers"),
        "relp": feeders.tailed(folder / "relp.txt"),
        "grpc": feeders.tailed(folder / "grpc.txt"),
    }


def make_line(source: str, number: int) -> str:
    level = "error" if number % 20 == 0 else "info"
    return f'level={level} source={source} n={number} msg="job done" id={random.getrandbits(64):016x}'


def feed(folder: pathlib.Path, subject: Agent, centre: Agent, seconds: float, per_tick: int) -> tuple[
        dict[str, int], list[tuple[float, int]]]:
    """Returns how many lines each source has sent, and the samples of the agent's usage."""
    senders = make_feeders(folder, subject)
    curl = ["curl", "-gfs", "--noproxy", "*", "-o", os.devnull]
    api = f"http://127.0.0.1:{subject.port('api: ')}"
    start, samples, sent = time.monotonic(), [], 0
    asking: list[subprocess.Popen[bytes]] = []
    for tick in itertools.takewhile(lambda _: time.monotonic() < start + seconds, itertools.count(1)):
        for source, send in senders.items():
            send([make_line(source, number) for number in range(sent + 1, sent + per_tick + 1)])
        sent += per_tick
        samples.append(subject.usage())
        if tick % 8 == 0:
            asking.append(subprocess.Popen([*curl, f"{api}/{QUERIES[tick // 8 % len(QUERIES)]}"]))
        if tick % 40 == 0:  # This one leaves in the middle.
            asking.append(subprocess.Popen(["sh", "-c", '"$@"; [ $? = 28 ]', "sh", *curl, "-m5", f"{api}/api/v1/tail"]))
            subject.command("query", "last=5s | top source")
        if tick % 120 == 0:
            subject.configure(subject_config(centre, tick // 120))
            subject.command("reload")
        asking = [process for process in asking if process.poll() != 0]
        if any(process.returncode for process in asking):
            raise SystemExit(f"a request failed: {[process.args for process in asking if process.returncode]}")
        time.sleep(max(start + tick * TICK - time.monotonic(), 0))
    for process in asking:
        process.wait()
    return dict.fromkeys(senders, sent), samples


def check_counts(subject: Agent, centre: Agent, sent: dict[str, int]) -> None:
    give_up = time.monotonic() + 60
    while int(centre.command("query", "source=* | stats count")) < sum(sent.values()) and time.monotonic() < give_up:
        time.sleep(1)
    for source, count in sent.items():
        found = centre.command("query", "-o", "raw", f"source={source} | stats count, dcount(n), max(n)").split()
        if found != [str(count)] * 3:
            raise SystemExit(f"{source} sent {count} lines; count, distinct and highest are {found}")
    status = json.loads(subject.command("status", "-o", "json"))
    main = status["stores"]["main"]
    print(f"{sum(sent.values())} lines from {len(sent)} sources, each once; {main['sealed_chunks']} chunks sealed, "
          f"{main['merged_chunks']} merged, {main['expired']} records expired, {status['api']['queries']} queries")
    subject.command("verify")


def check_flat(samples: list[tuple[float, int]]) -> None:
    """The first fifth is for filling the stores; the last is held against the second."""
    growing = []
    for column, name, slack in (0, "resident MiB", 2), (1, "descriptors", 4):
        fifths = [statistics.median(sample[column] for sample in samples[len(samples) * i // 5:][:len(samples) // 5])
                  for i in range(5)]
        print(f"{name}, median of each fifth: {', '.join(f'{value:.0f}' for value in fifths)}; "
              f"peak {max(sample[column] for sample in samples):.0f}")
        if fifths[4] > fifths[1] * 1.1 + slack:
            growing.append(name)
    if growing:
        raise SystemExit(f"not flat: {', '.join(growing)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--rate", type=int, default=200, help="lines a second from each source")
    arguments = parser.parse_args()
    agents: list[Agent] = []
    with tempfile.TemporaryDirectory(prefix="logyard-soak-") as name:
        folder = pathlib.Path(name)
        (folder / "journal").mkdir()
        try:
            agents.append(centre := Agent(folder, "centre", f"inputs: {{otel: {{type: otlp, http: {ANY}}}}}"))
            agents.append(subject := Agent(folder, "subject", subject_config(centre, 0)))
            agents.append(Agent(folder, "edge", f"""
inputs: {{files: {{type: tail, paths: [relp.txt, grpc.txt]}}}}
outputs:
  relp: {{type: syslog, relp: "127.0.0.1:{subject.port('relp ')}", filter: source=relp}}
  grpc: {{type: otlp, protocol: grpc, url: "http://127.0.0.1:{subject.port('grpc ')}", filter: source=grpc}}"""))
            sent, samples = feed(folder, subject, centre, arguments.minutes * 60, int(arguments.rate * TICK))
            check_counts(subject, centre, sent)
            print(*{line for line in subject.log.read_text().splitlines() if re.search("warning:|error:", line)},
                  sep="\n", end="")
            check_flat(samples)
        finally:
            for agent in reversed(agents):
                agent.process.terminate()
                agent.process.wait()


if __name__ == "__main__":
    main()
