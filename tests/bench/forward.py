"""CPU and memory for taking logs in and passing them on. The receiver is another logyard, which is measured apart."""
import pathlib
from typing import Callable

import senders
from collectors import FLUENT_BIT, Collector, FluentBit, Job, Logyard, Rsyslog, Usage, free_port, medians, wait_until
from setting import Setting, report, size_of


class PackingLogyard(Logyard):
    more_output = ", compression: gzip"


def run_once(setting: Setting, program: type[Collector], kind: str, send: Callable[[int], None]) -> tuple[Usage, Usage]:
    """The sender's and the receiver's."""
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
    return usage, sink_usage


def compare(setting: Setting, what: str, peers: list[type[Collector]], kind: str, send: Callable[[int], None]) -> None:
    ours, *theirs = medians(setting.runs, [Logyard, *peers], lambda program: run_once(setting, program, kind, send)[0])
    for peer, usage in zip(peers, theirs):
        report(f"{what}, CPU s", ours.cpu, peer.name, usage.cpu, 1)
    report(f"{what}, peak MiB", ours.peak_mib, "limit", 40, 1)


def ship(setting: Setting) -> None:
    compare(setting, "tail to OTLP", [FluentBit] if FLUENT_BIT else [], "tail", lambda port: None)


def relay(setting: Setting) -> None:
    compare(setting, "syslog relay", [Rsyslog], "tcp", lambda port: senders.send_tcp(setting.wire(), port))


def sizing(setting: Setting) -> None:
    """One run each, with no target. The wire's bytes are all that crossed the loopback interface meanwhile."""
    crossed = pathlib.Path("/sys/class/net/lo/statistics/tx_bytes")
    for what, program in (("plain", Logyard), ("gzip", PackingLogyard)):
        before = int(crossed.read_text())
        sender, receiver = run_once(setting, program, "tail", lambda port: None)
        sizes = [int(crossed.read_text()) - before, *(size_of(setting.work / end / "data") for end in ("run", "sink"))]
        wire, sender_disk, receiver_disk = (size / setting.lines for size in sizes)
        print(f"a line as OTLP, {what}: {wire:.0f} bytes on the wire; the sender {sender.cpu / setting.lines * 1e6:.1f}"
              f" µs and {sender_disk:.1f} bytes; the receiver {receiver.cpu / setting.lines * 1e6:.1f} µs and "
              f"{receiver_disk:.1f} bytes", flush=True)
