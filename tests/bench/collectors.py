"""The programs under comparison: how each is configured for a job, and how to count what it has stored."""
import dataclasses
import json
import os
import pathlib
import shutil
import socket
import statistics
import subprocess
import time
from typing import Callable

BUILD = pathlib.Path(__file__).resolve().parents[2] / "build"
PEERS = BUILD / "peers"
LOGYARD = str(BUILD / "logyard")
FLUENT_BIT = os.environ.get("FLUENT_BIT", "")


@dataclasses.dataclass
class Job:
    """What a collector is to take in: "tcp", "udp" or "otlp" on a port, or "tail" of the files."""
    kind: str
    port: int
    files: list[pathlib.Path]
    sink_port: int = 0  # If set, it forwards there: tailed lines as OTLP over HTTP, and syslog as syslog over TCP.


@dataclasses.dataclass
class Usage:
    cpu: float
    peak_mib: float
    wall: float = 0.0


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_until(condition: Callable[[], bool], what: str, seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(f"gave up waiting for {what}")
        time.sleep(0.02)


class Collector:
    """A peer that writes one line for each record to the file `out`."""
    name = ""

    def __init__(self, folder: pathlib.Path, job: Job) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        self.folder, self.job, self.out = folder, job, folder / "out"
        self.counted_bytes = self.counted_lines = 0
        with open(folder / "log", "w") as log:
            command = [str(BUILD / "tests/bench_measure"), str(folder / "usage"), *self.command()]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder)
        if job.kind != "tail":
            wait_until(lambda: self.is_listening(job.port), f"{self.name} to listen")

    def command(self) -> list[str]:
        raise NotImplementedError

    def write_config(self, text: str, name: str = "config") -> str:
        (self.folder / name).write_text(text)
        return str(self.folder / name)

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            raise SystemExit(f"{self.name} exited:\n{(self.folder / 'log').read_text()}")

    def is_listening(self, port: int) -> bool:
        self.check_alive()
        table = pathlib.Path("/proc/net/udp" if self.job.kind == "udp" else "/proc/net/tcp").read_text()
        return f"0100007F:{port:04X} 00000000:0000" in table

    def count(self) -> int:
        self.check_alive()
        return self.count_finally()

    def count_finally(self) -> int:
        if self.out.exists():
            with open(self.out, "rb") as out:
                out.seek(self.counted_bytes)
                while piece := out.read(1 << 20):
                    self.counted_bytes += len(piece)
                    self.counted_lines += piece.count(b"\n")
        return self.counted_lines

    def stop(self) -> Usage:
        self.process.terminate()
        self.process.wait()
        cpu, peak = (self.folder / "usage").read_text().split()
        return Usage(float(cpu), int(peak) / 1024)


def medians(runs: int, programs: list[type[Collector]], run: Callable[[type[Collector]], Usage]) -> list[Usage]:
    """For each program. They take turns, so that a slow spell of the machine hits them alike."""
    rounds = [[run(program) for program in programs] for _ in range(runs)]
    return [Usage(statistics.median(usage.cpu for usage in usages),
                  statistics.median(usage.peak_mib for usage in usages),
                  statistics.median(usage.wall for usage in usages)) for usages in zip(*rounds)]


class Logyard(Collector):
    name = "logyard"
    more_config = more_output = ""

    def command(self) -> list[str]:
        address = f'"127.0.0.1:{self.job.port}"'
        settings = {"tcp": f"type: syslog, tcp: {address}", "udp": f"type: syslog, udp: {address}",
                    "otlp": f"type: otlp, http: {address}",
                    "tail": f"type: tail, paths: {json.dumps([str(file) for file in self.job.files])}"}
        text = f"data_dir: data\ninputs:\n  bench: {{{settings[self.job.kind]}}}\n{self.more_config}"
        sink = f"127.0.0.1:{self.job.sink_port}"
        if self.job.sink_port:
            output = f'type: otlp, url: "http://{sink}"' if self.job.kind == "tail" else f'type: syslog, tcp: "{sink}"'
            text += f"outputs:\n  bench: {{{output}{self.more_output}}}\n"
        return [LOGYARD, "run", "-c", self.write_config(text)]

    def ask(self, *arguments: str) -> str:
        return subprocess.run([LOGYARD, *arguments, "--data", str(self.folder / "data")],
                              capture_output=True, text=True).stdout

    def count(self) -> int:
        self.check_alive()
        return int(json.loads(self.ask("status", "-o", "json") or "{}").get("stores", {}).get("main", {})
                   .get("records", 0))

    def count_finally(self) -> int:
        return int(self.ask("query", "* | stats count"))


class Rsyslog(Collector):
    name = "rsyslog"

    def action(self) -> str:
        if self.job.sink_port:
            return (f'action(type="omfwd" target="127.0.0.1" port="{self.job.sink_port}" protocol="tcp" '
                    'template="RSYSLOG_SyslogProtocol23Format")')
        return f'action(type="omfile" file="{self.out}" ioBufferSize="256k")'

    def command(self) -> list[str]:
        place = f'address="127.0.0.1" port="{self.job.port}" ruleset="bench"'
        inputs = {"tcp": f'module(load="imptcp") input(type="imptcp" {place})',
                  "udp": f'module(load="imudp" batchSize="128") input(type="imudp" rcvbufSize="8m" {place})'}
        config = self.write_config(f'global(workDirectory="{self.folder}" net.enableDNS="off")\n'
                                   f'ruleset(name="bench") {{ {self.action()} }}\n{inputs[self.job.kind]}\n')
        return ["env", "RSYSLOG_DFLT_LOG_INTERNAL=1", str(PEERS / "usr/sbin/rsyslogd"), "-n", "-iNONE", "-f", config,
                "-M", str(next(PEERS.glob("usr/lib/*/rsyslog")))]


class SyslogNg(Collector):
    name = "syslog-ng"

    def command(self) -> list[str]:
        files = "".join(f'file("{file}" flags(no-parse) log-fetch-limit(1000) log-iw-size(10000));\n'
                        for file in self.job.files)
        config = self.write_config('@version: 3.38\noptions { flush-lines(1000); stats-freq(0); use-dns(no); '
                                   f'dns-cache(no); }};\nlog {{ source {{ {files} }}; destination {{ '
                                   f'file("{self.out}" template("$MSG\\n")); }}; flags(flow-control); }};\n')
        libraries = PEERS / "usr/lib/syslog-ng"
        return ["env", f"LD_LIBRARY_PATH={libraries}", str(PEERS / "usr/sbin/syslog-ng"), "-F", "--no-caps",
                "-f", config, f"--module-path={next(libraries.glob('3.*'))}", "-R", "persist", "-p", "pid", "-c", "ctl"]


class FluentBit(Collector):
    name = "Fluent Bit"

    def output(self) -> str:
        if self.job.sink_port:
            return f"name opentelemetry\n  host 127.0.0.1\n  port {self.job.sink_port}\n  log_response_payload off"
        layout = "format template\n  template {log}" if self.job.kind == "tail" else "format plain"
        return f"name file\n  path {self.folder}\n  file out\n  {layout}"

    def command(self) -> list[str]:
        inputs = {"otlp": f"name opentelemetry\n  listen 127.0.0.1\n  port {self.job.port}",
                  "tail": f"name tail\n  path {','.join(str(file) for file in self.job.files)}\n  read_from_head on\n"
                          "  db offsets.db\n  buffer_chunk_size 256k\n  buffer_max_size 1m"}
        return [FLUENT_BIT, "-c", self.write_config(
            f"[SERVICE]\n  flush 0.2\n  grace 1\n  log_level warn\n[INPUT]\n  {inputs[self.job.kind]}\n"
            f"[OUTPUT]\n  match *\n  {self.output()}\n", "fluent-bit.conf")]
