"""CPU, time and memory for taking logs in."""
import concurrent.futures
import contextlib
import http.client
import pathlib
import statistics
import time
import urllib.parse
from typing import Callable

import senders
from collectors import (FLUENT_BIT, Collector, FluentBit, Job, Logyard, Rsyslog, SyslogNg, Usage, free_port, medians,
                        wait_until)
from setting import Setting, report

UDP_RATES = (50_000, 100_000, 150_000, 200_000, 300_000, 400_000, 600_000, 800_000)
UDP_SECONDS = 3
IDLE_SECONDS = 10
SEARCHERS = 4


def run_once(setting: Setting, program: type[Collector], kind: str, send: Callable[[int], None]) -> Usage:
    started = time.monotonic()
    collector = program(setting.work / "run", Job(kind, free_port(), setting.files()))
    try:
        if kind != "tail":
            started = time.monotonic()
        send(collector.job.port)
        wait_until(lambda: collector.count() >= setting.lines, f"{program.name} to store every record")
        wall = time.monotonic() - started
    finally:
        usage = collector.stop()
    if collector.count_finally() != setting.lines:
        raise SystemExit(f"{program.name} stored {collector.count_finally()} of {setting.lines} records")
    return Usage(usage.cpu, usage.peak_mib, wall)


def compare(setting: Setting, programs: list[type[Collector]], kind: str, send: Callable[[int], None]) -> list[Usage]:
    return medians(setting.runs, programs, lambda program: run_once(setting, program, kind, send))


def tcp(setting: Setting) -> None:
    ours, rsyslog = compare(setting, [Logyard, Rsyslog], "tcp", lambda port: senders.send_tcp(setting.wire(), port))
    report("syslog over TCP, CPU s", ours.cpu, "rsyslog", rsyslog.cpu, 0.5)
    report("syslog over TCP, wall s", ours.wall, "rsyslog", rsyslog.wall, 1)
    report("syslog over TCP, peak MiB", ours.peak_mib, "limit", 40, 1)


class Searched(Logyard):
    """For as long as it runs, clients keep its API busy with searches that no index helps."""

    def __init__(self, folder: pathlib.Path, job: Job) -> None:
        self.api_port = free_port()
        self.more_config = f'api: {{listen: "127.0.0.1:{self.api_port}"}}\n'
        super().__init__(folder, job)
        wait_until(lambda: self.is_listening(self.api_port), "the API to listen")
        self.is_done = False
        pool = concurrent.futures.ThreadPoolExecutor(SEARCHERS)
        self.searchers = [pool.submit(self.search) for _ in range(SEARCHERS)]

    def search(self) -> None:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.api_port)) as connection:
            while not self.is_done:
                connection.request("GET", "/api/v1/query?q=" + urllib.parse.quote(r"/t.\w+ \d{5}/ | stats count"))
                reply = connection.getresponse()
                if not reply.read() or reply.status != 200:
                    raise SystemExit(f"a search was answered with {reply.status}")

    def stop(self) -> Usage:
        self.is_done = True
        try:
            for searcher in self.searchers:
                searcher.result()
        finally:
            usage = super().stop()
        return usage


def searched(setting: Setting) -> None:
    ours, alone, rsyslog = compare(setting, [Searched, Logyard, Rsyslog], "tcp",
                                   lambda port: senders.send_tcp(setting.wire(), port))
    report("TCP while searched, wall s", ours.wall, "unsearched", alone.wall, 1.25)
    report("TCP while searched, wall s", ours.wall, "rsyslog", rsyslog.wall, 1)


def tail(setting: Setting) -> None:
    programs: list[type[Collector]] = [Logyard, SyslogNg, FluentBit]
    ours, syslog_ng, *fluent_bit = compare(setting, programs[:3 if FLUENT_BIT else 2], "tail", lambda port: None)
    report("tail five files, CPU s", ours.cpu, "syslog-ng", syslog_ng.cpu, 0.25)
    for usage in fluent_bit:
        report("tail five files, CPU s", ours.cpu, "Fluent Bit", usage.cpu, 1.25)
    report("tail five files, peak MiB", ours.peak_mib, "limit", 40, 1)


def otlp(setting: Setting) -> None:
    requests = senders.otlp_requests(setting.files())
    programs: list[type[Collector]] = [Logyard, FluentBit]
    ours, *fluent_bit = compare(setting, programs[:2 if FLUENT_BIT else 1], "otlp",
                                lambda port: senders.send_otlp(requests, port))
    for usage in fluent_bit:
        report("OTLP/HTTP protobuf, CPU s", ours.cpu, "Fluent Bit", usage.cpu, 0.5)
    report("OTLP/HTTP protobuf, peak MiB", ours.peak_mib, "limit", 40, 1)


def try_rate(setting: Setting, program: type[Collector], rate: int) -> tuple[int, Usage]:
    """The rate that was reached, or 0 if a datagram was lost."""
    count = min(rate * UDP_SECONDS, setting.lines)
    collector = program(setting.work / "run", Job("udp", free_port(), []))
    try:
        reached = senders.send_udp(setting.wire(), collector.job.port, rate, count)
        time.sleep(1)
    finally:
        usage = collector.stop()
    return reached if collector.count_finally() == count else 0, usage


def highest_rate(setting: Setting, program: type[Collector]) -> tuple[int, float]:
    best, peak = 1, 0.0
    for rate in UDP_RATES:
        tries = [try_rate(setting, program, rate) for _ in range(setting.runs)]
        reached = statistics.median_low(reached for reached, _ in tries)
        if not reached:
            break
        best, peak = max(best, min(reached, rate)), max(peak, statistics.median(usage.peak_mib for _, usage in tries))
        if reached < rate * 0.9:  # The sender can go no faster.
            break
    return best, peak


def udp(setting: Setting) -> None:
    ours, peak = highest_rate(setting, Logyard)
    theirs, _ = highest_rate(setting, Rsyslog)
    report("syslog over UDP, 1000/s without loss", ours / 1000, "rsyslog", theirs / 1000, 1, at_least=True)
    report("syslog over UDP, peak MiB", peak, "limit", 40, 1)


def status_number(path: pathlib.Path, *keys: str) -> int:
    return sum(int(line.split()[1]) for line in path.read_text().splitlines() if line.split(":")[0] in keys)


def idle(setting: Setting) -> None:
    """After a burst, so that memory has had to be given back."""
    collector = Logyard(setting.work / "run", Job("tcp", free_port(), []))
    try:
        senders.send_tcp(setting.wire(), collector.job.port)
        wait_until(lambda: collector.count() >= setting.lines, "every record to be stored")
        time.sleep(5)
        measurer = collector.process.pid
        process = pathlib.Path("/proc", pathlib.Path(f"/proc/{measurer}/task/{measurer}/children").read_text().strip())

        def wake_ups() -> int:
            return sum(status_number(task, "voluntary_ctxt_switches") for task in process.glob("task/*/status"))
        before = wake_ups()
        time.sleep(IDLE_SECONDS)
        report("idle, wake-ups a second", (wake_ups() - before) / IDLE_SECONDS, "limit", 1, 1)
        report("idle, resident MiB", status_number(process / "status", "VmRSS") / 1024, "limit", 12, 1)
    finally:
        collector.stop()
