#!/usr/bin/env python3
"""Check that includes run one way between the folders, as docs/architecture.md describes them."""
import pathlib
import re
import subprocess
import sys

# What each top-level folder may include besides itself.
BELOW: dict[str, list[str]] = {
    "core": [],
    "inputs": ["core"],
    "digesters": ["core"],
    "storage": ["core"],
    "query": ["core", "storage"],
    "outputs": ["core", "storage"],
    "agent": ["core", "inputs", "digesters", "storage", "query", "outputs"],
}

# Within a top-level folder, a folder may include only itself and those of earlier steps. "." is the folder itself.
STEPS = {
    "core": ["base", "text", "text/time", "formats", "record", "record/filter", "runtime", "net/protocol", "net"],
    "inputs": [". lines", "forward journal otlp syslog tail", "push"],
    "digesters": ["secrets", "."],
    "storage": ["block block/codec", "chunk", "index", "read write", "maintain", "."],
    "query": ["pipes", "plan", "logsql native", "exec"],
    "outputs": [". kinds transports"],
    "agent": ["config web", "ingest", "control print", "status", "api", "service", "cli", "cli/commands", "."],
}
# The folders of these steps are the halves of one module, and may include each other.
JOINED = {"block block/codec", ". kinds transports"}


def place(path: str) -> tuple[str, str]:
    top, *folders, _ = path.split("/")
    return top, "/".join(folders) or "."


def step_of(top: str, folder: str) -> int:
    for number, step in enumerate(STEPS[top]):
        if folder in step.split():
            return number
    sys.exit(f"{top}/{folder} has no place in .ci/layers.py")


def may_include(source: str, header: str) -> bool:
    (top, folder), (other_top, other_folder) = place(source), place(header)
    if top != other_top:
        return other_top in BELOW[top]
    step, other_step = step_of(top, folder), step_of(top, other_folder)
    return folder == other_folder or other_step < step or (other_step == step and STEPS[top][step] in JOINED)


def main() -> int:
    patterns = [f"{top}/*.[ch]" for top in BELOW]
    listing = subprocess.check_output(["git", "ls-files", "--cached", "--others", "--exclude-standard", *patterns])
    faults = [
        f"{source} includes {header}"
        for source in listing.decode().split()
        for header in re.findall(r'^#include "(.*)"', pathlib.Path(source).read_text(), re.MULTILINE)
        if not may_include(source, header)
    ]
    if faults:
        print(*faults, "these includes run against the layers in docs/architecture.md", sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
