"""A sender for each kind of input. Each is given numbered lines, and returns once they are on their way."""
import json
import pathlib
import socket
import subprocess
import time
import urllib.request
from typing import Callable

Feeder = Callable[[list[str]], None]
ROTATE_AT = 200_000
KEPT_ROTATIONS = 5
KEPT_JOURNALS = 1  # beside the live one; journald also removes its old files


def connect(port: int, kind: socket.SocketKind = socket.SOCK_STREAM) -> socket.socket:
    connection = socket.socket(type=kind)
    connection.connect(("127.0.0.1", port))
    return connection


def datagrams(connection: socket.socket) -> Feeder:
    def feed(lines: list[str]) -> None:
        for line in lines:
            connection.send(f"<14>{line}".encode())
    return feed


def local(path: pathlib.Path) -> Feeder:
    connection = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    connection.connect(str(path))
    return datagrams(connection)


def stream(port: int) -> Feeder:
    connection = connect(port)
    return lambda lines: connection.sendall("".join(f"<14>{line}\n" for line in lines).encode())


def tailed(path: pathlib.Path) -> Feeder:
    def feed(lines: list[str]) -> None:
        with open(path, "a") as file:
            file.writelines(f"{line}\n" for line in lines)
        if path.stat().st_size < ROTATE_AT:
            return
        for age in range(KEPT_ROTATIONS - 1, -1, -1):
            older = pathlib.Path(f"{path}.{age}") if age else path
            if older.exists():
                older.rename(f"{path}.{age + 1}")
    return feed


def posted(url: str, encode: Callable[[list[str]], str]) -> Feeder:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def feed(lines: list[str]) -> None:
        opener.open(urllib.request.Request(url, encode(lines).encode(), {"Content-Type": "application/json"})).close()
    return feed


def as_otlp(lines: list[str]) -> str:
    records = [{"body": {"stringValue": line}} for line in lines]
    return json.dumps({"resourceLogs": [{"scopeLogs": [{"logRecords": records}]}]})


def as_loki(lines: list[str]) -> str:
    return json.dumps({"streams": [{"stream": {"app": "soak"}, "values": [[str(time.time_ns()), x] for x in lines]}]})


def as_json_lines(lines: list[str]) -> str:
    return "\n".join(json.dumps({"_msg": line}) for line in lines)


def forward(port: int) -> Feeder:
    """Each line is the MessagePack of ["soak", 0, {"log": line}], on a new connection each time."""
    def feed(lines: list[str]) -> None:
        with connect(port) as connection:
            connection.sendall(b"".join(b"\x93\xa4soak\x00\x81\xa3log\xd9" + bytes([len(line)]) + line.encode()
                                        for line in lines))
    return feed


def journal(directory: pathlib.Path, peers: pathlib.Path) -> Feeder:
    def feed(lines: list[str]) -> None:
        entries = "".join(f"__REALTIME_TIMESTAMP={time.time_ns() // 1000}\n_BOOT_ID={'1' * 32}\n"
                          f"__MONOTONIC_TIMESTAMP={time.monotonic_ns() // 1000}\nMESSAGE={line}\n\n" for line in lines)
        libraries = str(next(peers.glob("usr/lib/*-*/systemd")))
        subprocess.run([peers / "lib/systemd/systemd-journal-remote", "--split-mode=none", "-o",
                        directory / "soak.journal", "-"], input=entries.encode(), check=True, stderr=subprocess.DEVNULL,
                       env={"LD_LIBRARY_PATH": libraries, "SYSTEMD_LOG_TARGET": "console"})
        for archived in sorted(directory.glob("soak@*"), key=lambda file: file.stat().st_mtime)[:-KEPT_JOURNALS]:
            archived.unlink()
    return feed
