"""Start a real OpenSearch or Loki on loopback, with its data in a folder of the trial's, and stop it again."""
import contextlib
import json
import os
import pathlib
import pwd
import shutil
import socket
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from typing import Any

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def call(url: str, body: Any = None, method: str | None = None) -> tuple[int, str]:
    """The status and the text of the answer; status 0 if nothing listens."""
    request = urllib.request.Request(url, None if body is None else json.dumps(body).encode(),
                                     {"Content-Type": "application/json"}, method=method)
    try:
        with DIRECT.open(request, timeout=120) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode(errors="replace")
    except OSError as error:
        return 0, str(error)


def ask(url: str, body: Any = None, method: str | None = None) -> Any:
    """The JSON of an answer that must be a success."""
    status, text = call(url, body, method)
    if status // 100 != 2:
        raise AssertionError(f"{url}: {status} {text[:500]}")
    return json.loads(text) if text else None


def wait_until(condition: Callable[[], object], describe: Callable[[], str], seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(describe())
        time.sleep(0.1)


@contextlib.contextmanager
def running(command: list[str], log: pathlib.Path, ready_url: str, **options: Any) -> Iterator[None]:
    with open(log, "w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, cwd=log.parent, **options)
    try:
        wait_until(lambda: process.poll() is not None or call(ready_url)[0] == 200, log.read_text, 600)
        if process.poll() is not None:
            raise AssertionError(f"{command[0]} does not start:\n{log.read_text()[-3000:]}")
        yield
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def opensearch(program: str, folder: pathlib.Path) -> Iterator[str]:
    """Yields its URL. OpenSearch does not run as root, so root runs it as nobody."""
    home, port = pathlib.Path(program).resolve().parents[1], free_port()
    shutil.copytree(home / "config", folder / "config")
    (folder / "config/opensearch.yml").write_text(f"""
discovery.type: single-node
network.host: 127.0.0.1
http.port: {port}
transport.port: {free_port()}
path.data: {folder}/data
path.logs: {folder}/logs
cluster.routing.allocation.disk.threshold_enabled: false
{"plugins.security.disabled: true" if (home / "plugins/opensearch-security").exists() else ""}
""")
    options = folder / "config/jvm.options"
    options.write_text(options.read_text().replace("=logs/", f"={folder}/").replace(":logs/", f":{folder}/"))
    environment = {**os.environ, "OPENSEARCH_PATH_CONF": str(folder / "config"), "OPENSEARCH_TMPDIR": str(folder),
                   "OPENSEARCH_JAVA_OPTS": "-Xms768m -Xmx768m -XX:TieredStopAtLevel=1"}
    conda_java = home.parents[1] / "lib/jvm"
    if (conda_java / "bin/java").exists():
        environment.setdefault("OPENSEARCH_JAVA_HOME", str(conda_java))
    with contextlib.suppress(OSError):  # The conda package has no such folder, and the server needs one.
        (home / "plugins").mkdir(exist_ok=True)
    account: dict[str, Any] = {}
    if os.geteuid() == 0:
        nobody = pwd.getpwnam("nobody")
        account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        for path in [folder, *folder.rglob("*")]:
            os.chown(path, nobody.pw_uid, nobody.pw_gid)
    url = f"http://127.0.0.1:{port}"
    with running([program], folder / "server.log", f"{url}/_cluster/health", env=environment, **account):
        yield url


@contextlib.contextmanager
def loki(program: str, folder: pathlib.Path) -> Iterator[str]:
    """Yields its URL. Its limits are the defaults, but for how much a query may return."""
    port = free_port()
    (folder / "loki.yaml").write_text(f"""
auth_enabled: false
analytics: {{reporting_enabled: false}}
server: {{http_listen_address: 127.0.0.1, http_listen_port: {port}, grpc_listen_address: 127.0.0.1,
  grpc_listen_port: {free_port()}, log_level: warn, grpc_server_max_recv_msg_size: 100000000,
  grpc_server_max_send_msg_size: 100000000}}
common:
  instance_addr: 127.0.0.1
  path_prefix: {folder}
  replication_factor: 1
  ring: {{kvstore: {{store: inmemory}}}}
  storage: {{filesystem: {{chunks_directory: {folder}/chunks, rules_directory: {folder}/rules}}}}
memberlist: {{bind_addr: [127.0.0.1], bind_port: {free_port()}}}
ingester: {{lifecycler: {{min_ready_duration: 0s}}}}
querier: {{query_ingesters_within: 0s}}
query_range: {{cache_results: false, parallelise_shardable_queries: false}}
limits_config: {{max_entries_limit_per_query: 1000000, split_queries_by_interval: 0s}}
schema_config:
  configs:
    - {{from: 2020-01-01, store: tsdb, object_store: filesystem, schema: v13, index: {{prefix: i_, period: 24h}}}}
""")
    url = f"http://127.0.0.1:{port}"
    with running([program, f"-config.file={folder}/loki.yaml"], folder / "server.log", f"{url}/ready"):
        yield url
