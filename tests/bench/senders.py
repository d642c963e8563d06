"""Sends the corpus to a collector on loopback."""
import concurrent.futures
import http.client
import itertools
import pathlib
import socket
import struct
import subprocess

from collectors import BUILD

OTLP_BATCH = 512
OTLP_CONNECTIONS = 4


def send_tcp(wire: pathlib.Path, port: int) -> None:
    with socket.create_connection(("127.0.0.1", port)) as connection, open(wire, "rb") as lines:
        connection.sendfile(lines)


def send_udp(wire: pathlib.Path, port: int, rate: int, count: int) -> int:
    """Returns the rate that was reached."""
    return int(subprocess.check_output([BUILD / "tests/bench_send_udp", wire, str(port), str(rate), str(count)]))


def field(number: int, payload: bytes) -> bytes:
    """A length-prefixed protobuf field."""
    head, size = bytearray([number << 3 | 2]), len(payload)
    while size >= 128:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes(head) + bytes([size]) + payload


def attribute(number: int, key: str, value: str) -> bytes:
    return field(number, field(1, key.encode()) + field(2, field(1, value.encode())))


def otlp_requests(files: list[pathlib.Path]) -> list[bytes]:
    """Each line as a record with a time, a severity and an attribute, under a resource for its file."""
    requests, time = [], 1_780_000_000 * 10**9
    for file in files:
        resource = field(1, attribute(1, "service.name", file.stem) + attribute(1, "host.name", "web-01"))
        rest = b"\x10\x09" + field(3, b"INFO") + attribute(6, "log.file.name", file.name)
        with open(file, "rb") as lines:
            while batch := list(itertools.islice(lines, OTLP_BATCH)):
                records = [field(1, field(1, b"bench"))]
                for line in batch:
                    time += hash(line) % 80_000 * 1000
                    records.append(field(2, struct.pack("<BQ", 9, time) + rest + field(5, field(1, line[:-1]))))
                requests.append(field(1, resource + field(2, b"".join(records))))
    return requests


def post_all(requests: list[bytes], port: int) -> None:
    connection = http.client.HTTPConnection("127.0.0.1", port)
    for body in requests:
        connection.request("POST", "/v1/logs", body, {"Content-Type": "application/x-protobuf"})
        answer = connection.getresponse()
        answer.read()
        if answer.status // 100 != 2:
            raise SystemExit(f"an OTLP request got {answer.status}")


def send_otlp(requests: list[bytes], port: int) -> None:
    with concurrent.futures.ThreadPoolExecutor(OTLP_CONNECTIONS) as pool:
        for done in [pool.submit(post_all, requests[i::OTLP_CONNECTIONS], port) for i in range(OTLP_CONNECTIONS)]:
            done.result()
