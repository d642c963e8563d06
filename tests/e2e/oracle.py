#!/usr/bin/env python3
"""Check logyard's pipes against SQLite on the benchmark's corpus.

    oracle.py CORPUS_DIR DATA_DIR

DATA_DIR holds the corpus's access.log and json.log, imported in that order. The logyard on PATH is asked.
"""
import json
import math
import pathlib
import re
import sqlite3
import subprocess
import sys

ACCESS = re.compile(r'(\S+) \S+ \S+ \[.*?\] "(\S+) (\S+) \S+" (\d+) (\d+) ')
RANKED = """(SELECT service, duration_ms, row_number() OVER (PARTITION BY service ORDER BY duration_ms) AS place,
             count(*) OVER (PARTITION BY service) AS total FROM app)"""
CASES = {
    "file=*json.log | stats count by level | sort -count": "SELECT level, count(*) FROM app GROUP BY 1 ORDER BY 2 DESC",
    "service=* | stats count, sum(duration_ms), avg(duration_ms), min(duration_ms), max(duration_ms), dcount(user) "
    "by service, status":
    "SELECT service, status, count(*), sum(duration_ms), avg(duration_ms), min(duration_ms), max(duration_ms), "
    "count(DISTINCT user) FROM app GROUP BY 1, 2 ORDER BY 1, 2",
    "service=* | stats median(duration_ms), p90(duration_ms), p95(duration_ms), p99(duration_ms) by service":
    "SELECT service, avg(duration_ms) FILTER (WHERE place IN ((total + 1) / 2, total / 2 + 1)), " +
    ", ".join(f"min(duration_ms) FILTER (WHERE place * 100 >= total * {part})" for part in (90, 95, 99)) +
    f" FROM {RANKED} GROUP BY 1 ORDER BY 1",
    "service=* | stats first(user), last(user) by service":
    "SELECT service, (SELECT user FROM app WHERE rowid = one), (SELECT user FROM app WHERE rowid = other) FROM "
    "(SELECT service, min(rowid) AS one, max(rowid) AS other FROM app GROUP BY 1) ORDER BY 1",
    "service=* level>=warn | stats count by bin(1m)":
    "SELECT substr(time, 1, 16) || ':00Z', count(*) FROM app WHERE level IN ('warn', 'error') GROUP BY 1 ORDER BY 1",
    "service=* | stats count by bin(duration_ms, 50)":
    "SELECT CAST(duration_ms / 50 AS INTEGER) * 50, count(*) FROM app GROUP BY 1 ORDER BY 1",
    "* | stats dcount(request_id), count(request_id), count":
    "SELECT count(DISTINCT request_id), count(*), count(*) + (SELECT count(*) FROM access) FROM app",
    "method=* | top 7 path": "SELECT path, count(*) FROM access GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 7",
    "method=POST status>=400 | stats sum(body_bytes) as bytes by remote_host | where bytes>3000 | sort -bytes, "
    "remote_host | fields bytes | head 20":
    "SELECT sum(body_bytes) FROM access WHERE method = 'POST' AND status >= 400 GROUP BY remote_host "
    "HAVING sum(body_bytes) > 3000 ORDER BY 1 DESC LIMIT 20",
    "method=* | eval kb = body_bytes / 1024, part = upper(substr(path, 6, 2)) | stats avg(kb), count by part":
    "SELECT upper(substr(path, 6, 2)), avg(body_bytes / 1024.0), count(*) FROM access GROUP BY 1 ORDER BY 1",
    "service=* | dedup service, level | fields request_id":
    "SELECT request_id FROM app WHERE rowid IN (SELECT min(rowid) FROM app GROUP BY service, level) ORDER BY rowid",
    "service=* | sort -duration_ms | fields request_id | tail 50":
    "SELECT request_id FROM app ORDER BY duration_ms DESC, rowid LIMIT 50 OFFSET (SELECT count(*) - 50 FROM app)",
}


def load(corpus: pathlib.Path) -> sqlite3.Connection:
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE access (remote_host, method, path, status INTEGER, body_bytes INTEGER)")
    database.execute("CREATE TABLE app (time, level, service, msg, route, status, duration_ms, user, request_id)")
    with open(corpus / "access.log") as access, open(corpus / "json.log") as app:
        database.executemany("INSERT INTO access VALUES (?, ?, ?, ?, ?)", (ACCESS.findall(line)[0] for line in access))
        database.executemany(f"INSERT INTO app VALUES (?{', ?' * 8})", ([*json.loads(line).values()] for line in app))
    return database


def is_same(ours: object, theirs: object) -> bool:
    if isinstance(theirs, float) and isinstance(ours, (int, float)):
        return math.isclose(ours, theirs, rel_tol=1e-9)
    return str(ours) == str(theirs)


def main() -> None:
    database = load(pathlib.Path(sys.argv[1]))
    for query, sql in CASES.items():
        printed = subprocess.run(["logyard", "query", "-o", "json", "--data", sys.argv[2], query], check=True,
                                 stdout=subprocess.PIPE).stdout
        ours = [list(json.loads(line).values()) for line in printed.splitlines()]
        theirs = database.execute(sql).fetchall()
        if not theirs or len(ours) != len(theirs):
            raise SystemExit(f"{query}: {len(ours)} rows, where SQLite has {len(theirs)}")
        for one, other in zip(ours, theirs):
            if len(one) != len(other) or not all(map(is_same, one, other)):
                raise SystemExit(f"{query}: {one}, where SQLite has {other}")
    print(f"{len(CASES)} queries agree")


if __name__ == "__main__":
    main()
