"""CPU and memory for taking logs in and passing them on. The receiver is another logyard, which is measured apart."""
import json
import pathlib
import statistics
import subprocess
from typing import Callable

import senders
from collectors import (FLUENT_BIT, LOGYARD, Collector, FluentBit, Job, Logyard, Rsyslog, Usage, free_port, medians,
                        wait_until)
from setting import Setting, report, size_of


def run_once(setting: Setting, program: type[Collector], kind: str, send: Callable[[int], None],
             sink_usages: list[Usage]) -> Usage:
    sink = Logyard(setting.work / "sink", Job("otlp" if kind == "tail" else "tcp", free_port(), []))
    try:
        collector = program(setting.work / "run", Job(kind, free_port(), setting.files(), sink.job.port))
        try:
            send(collector.job.port)
            wait_until(lambda: sink.count() >= setting.lines, f"{program.name} to forward every record")
        finally:
            usage = collector.stop()
    finally:
        sink_usage = sink.stop()
    if sink.count_finally() != setting.lines:
        raise SystemExit(f"{program.name} forwarded {sink.count_finally()} of {setting.lines} records")
    if program is Logyard:
        sink_usages.append(sink_usage)
    return usage


def report_sizing(setting: Setting, what: str, sink_usages: list[Usage], edge: Usage) -> None:
    """After a run of logyard's own. These are for working out a fleet's needs, and have no target."""
    def per_line(folder: pathlib.Path) -> float:
        return size_of(folder / "data") / setting.lines
    status = subprocess.check_output([LOGYARD, "status", "-o", "json", "--data", setting.work / "run/data"])
    sent = json.loads(status)["outputs"]["bench"]["sent_bytes"]
    print(f"{what}: {sent / setting.lines:.0f} bytes a line on the wire, {per_line(setting.work / 'run'):.1f} on the "
          f"sender's disk and {per_line(setting.work / 'sink'):.1f} on the receiver's; CPU s: the sender "
          f"{edge.cpu:.2f}, the receiver {statistics.median(usage.cpu for usage in sink_usages):.2f}", flush=True)


def compare(setting: Setting, what: str, peers: list[type[Collector]], kind: str, send: Callable[[int], None]) -> None:
    sink_usages: list[Usage] = []
    *theirs, ours = medians(setting.runs, [*peers, Logyard],
                            lambda program: run_once(setting, program, kind, send, sink_usages))
    for peer, usage in zip(peers, theirs):
        report(f"{what}, CPU s", ours.cpu, peer.name, usage.cpu, 1)
    report(f"{what}, peak MiB", ours.peak_mib, "limit", 40, 1)
    report_sizing(setting, what, sink_usages, ours)


def ship(setting: Setting) -> None:
    compare(setting, "tail to OTLP", [FluentBit] if FLUENT_BIT else [], "tail", lambda port: None)


def relay(setting: Setting) -> None:
    compare(setting, "syslog relay", [Rsyslog], "tcp", lambda port: senders.send_tcp(setting.wire(), port))
