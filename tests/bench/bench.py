"""Runs logyard beside its peers on the same input, checks that every record arrived, and prints ratios of medians.

Fluent Bit takes part when the environment variable FLUENT_BIT names its binary.
"""
import argparse
import pathlib

import forward
import ingest
import stored
from collectors import BUILD
from setting import Setting

PARTS = {"tcp": ingest.tcp, "tail": ingest.tail, "otlp": ingest.otlp, "udp": ingest.udp, "idle": ingest.idle,
         "searched": ingest.searched, "ship": forward.ship, "relay": forward.relay, "sizing": forward.sizing,
         "disk": stored.disk, "quiet": stored.quiet, "search": stored.search, "analytics": stored.analytics}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--lines", type=int, default=1_000_000, help="size of the corpus; a multiple of 5")
    parser.add_argument("--runs", type=int, default=3, help="how many runs each median is of")
    parser.add_argument("--real", type=pathlib.Path, help="a folder of real logs, for the disk part")
    parser.add_argument("--work", type=pathlib.Path, default=BUILD / "bench", help="for the corpus and the outputs")
    args = parser.parse_args()
    for part in set(args.parts) - set(PARTS):
        parser.error(f"there is no part {part}")
    setting = Setting(args.work.resolve(), args.lines, args.runs, sorted(args.real.iterdir()) if args.real else [])
    print(f"{args.lines:,} lines, medians of {args.runs}; each row is logyard, the peer, and their ratio", flush=True)
    for part in args.parts or PARTS:
        PARTS[part](setting)


if __name__ == "__main__":
    main()
