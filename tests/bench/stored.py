"""Disk use, and the speed of searches."""
import itertools
import pathlib
import shutil
import socket
import statistics
import subprocess
import time

from collectors import LOGYARD, Job, Logyard, free_port
from make_corpus import NEEDLE
from setting import Setting, report, size_of, zstd_size

QUIET_LINES = 600
QUIET_RATE = 5
SETTLE_SECONDS = 15


def imported(folder: pathlib.Path, files: list[pathlib.Path]) -> pathlib.Path:
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run([LOGYARD, "import", "--data", folder, *files], check=True, stderr=subprocess.DEVNULL)
    return folder


def disk(setting: Setting) -> None:
    data = imported(setting.work / "data", setting.files())
    report("disk, the five files and index, MB", size_of(data) / 1e6, "zstd -3",
           sum(map(zstd_size, setting.files())) / 1e6, 0.75)
    sizes = [(size_of(imported(data, [file]) / "stores"), zstd_size(file)) for file in setting.real_files]
    for file, (ours, theirs) in zip(setting.real_files, sizes):
        print(f"  {file.name}: {ours / theirs:.3f}")
    if sizes:
        report("disk, real files, MB", sum(ours for ours, _ in sizes) / 1e6, "zstd -3",
               sum(theirs for _, theirs in sizes) / 1e6, 0.95)


class QuickRotation(Logyard):
    more_config = "stores: {main: {rotation: {max_age: 2s}}}\n"


def quiet(setting: Setting) -> None:
    collector = QuickRotation(setting.work / "run", Job("udp", free_port(), []))
    try:
        with open(setting.wire(), "rb") as wire, socket.socket(type=socket.SOCK_DGRAM) as sender:
            lines = list(itertools.islice(wire, QUIET_LINES))
            for line in lines:
                sender.sendto(line[:-1], ("127.0.0.1", collector.job.port))
                time.sleep(1 / QUIET_RATE)
        time.sleep(SETTLE_SECONDS)
        ours = size_of(collector.folder / "data/stores")
    finally:
        collector.stop()
    if collector.count_finally() != QUIET_LINES:
        raise SystemExit("the quiet host lost records")
    (collector.folder / "text").write_bytes(b"".join(lines))
    report("disk, a quiet host, kB", ours / 1e3, "zstd -3", zstd_size(collector.folder / "text") / 1e3, 1)


def race(setting: Setting, commands: list[list[str]]) -> list[tuple[float, str]]:
    """The median milliseconds of each command, from start to exit with a warm page cache, and its output."""
    def run(command: list[str]) -> tuple[float, str]:
        started = time.perf_counter()
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        return (time.perf_counter() - started) * 1000, output
    rounds = [[run(command) for command in commands] for _ in range(2 * setting.runs + 2)][1:]
    return [(statistics.median(milliseconds for milliseconds, _ in runs), runs[0][1]) for runs in zip(*rounds)]


def search(setting: Setting) -> None:
    plain = [str(file) for file in setting.files()]
    packed = [f"{file}.zst" for file in plain]
    for file in plain:
        if not pathlib.Path(f"{file}.zst").exists():
            subprocess.run(["zstd", "-3", "-q", file], check=True)
    query = [LOGYARD, "query", "-o", "raw", "--data", str(imported(setting.work / "data", setting.files()))]
    with open(setting.corpus() / "json.log") as lines:
        some_id = next(itertools.islice(lines, setting.lines // 10, None)).split('"')[-2]
    for what, word in (("word", NEEDLE), ("id", some_id)):
        (ours, found), (theirs, expected) = race(setting, [[*query, word], ["rg", "-I", word, *plain]])
        if found != expected:
            raise SystemExit(f"logyard and rg differ on {word}")
        report(f"a rare {what}, ms", ours, "rg", theirs, 0.1 if setting.lines >= 10_000_000 else 1)
    regex = r"time.ut after \d{5}"
    for what, ours_asks, rg_asks, target in (("count of a common word", "session", ["-w", "session"], 0.5),
                                             ("count of a regex", f"/{regex}/", [regex], 1)):
        (ours, found), (theirs, counts) = race(setting, [[*query, f"{ours_asks} | stats count"],
                                                         ["rg", "-zicI", *rg_asks, *packed]])
        if int(found) != sum(map(int, counts.split())):
            raise SystemExit(f"logyard and rg differ on {ours_asks}")
        report(f"{what}, ms", ours, "rg -z", theirs, target)
    small = imported(setting.work / "small", Setting(setting.work, 100_000, 1, []).files())
    newest = "reverse=true limit=100"
    (ours, _), (theirs, _) = race(setting, [[*query, newest], [*query[:-1], str(small), newest]])
    report("the newest 100 records, ms", ours, "of 100,000", theirs, 2)


def analytics(setting: Setting) -> None:
    """awk is given only the files that hold the fields, and the places where they stand."""
    corpus = setting.corpus()
    query = [LOGYARD, "query", "-o", "raw", "--data", str(imported(setting.work / "data", setting.files()))]
    levels = """FILENAME ~ /json/ { n[substr($6, 2, length($6) - 2)]++ } FILENAME ~ /java/ { n[tolower($6)]++ }
                FILENAME ~ /logfmt/ { n[substr($4, 7)]++ } END { for (level in n) print level "\\t" n[level] }"""
    means = """{ sum[$12] += substr($25, 2); n[$12]++ } END { for (k in n) printf "%s\\t%.1f\\n", k, sum[k] / n[k] }"""
    for what, ours_asks, awk in (
            ("count by level", "level=* | stats count by level",
             ["-F", "[ :,] *", levels, *(str(corpus / f"{name}.log") for name in ("json", "java", "logfmt"))]),
            ("mean of a field by another", "service=* | stats avg(duration_ms) as x by service | eval x = round(x, 1)",
             ["-F", '"', means, str(corpus / "json.log")])):
        (ours, found), (theirs, expected) = race(setting, [[*query, ours_asks], ["awk", *awk]])
        rows = [{(line.split()[0], float(line.split()[1])) for line in text.splitlines()} for text in (found, expected)]
        if rows[0] != rows[1]:
            raise SystemExit(f"logyard and awk differ on {ours_asks}")
        report(f"{what}, ms", ours, "awk", theirs, 1)
