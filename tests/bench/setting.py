"""What every part of the benchmark shares: the corpus, the scratch folder and the way results are printed."""
import dataclasses
import pathlib
import subprocess
import sys


@dataclasses.dataclass
class Setting:
    work: pathlib.Path
    lines: int
    runs: int
    real_files: list[pathlib.Path]

    def corpus(self) -> pathlib.Path:
        folder = self.work / f"corpus-{self.lines}"
        if not (folder / "complete").exists():
            subprocess.run([sys.executable, pathlib.Path(__file__).with_name("make_corpus.py"), folder,
                            "--lines", str(self.lines // 5)], check=True)
            (folder / "complete").touch()
        return folder

    def files(self) -> list[pathlib.Path]:
        return sorted(self.corpus().glob("*.log"))

    def wire(self) -> pathlib.Path:
        return self.corpus() / "syslog.wire"


def report(what: str, ours: float, peer: str, theirs: float, target: float, at_least: bool = False) -> None:
    """One row: logyard's figure, the peer's, their ratio, and the ratio that is aimed for."""
    ratio = ours / theirs
    verdict = "ok" if (ratio >= target if at_least else ratio <= target) else "MISSED"
    print(f"{what:38} {ours:9.4g}  {peer:>14} {theirs:9.4g}  ratio {ratio:6.3f}  "
          f"{'>=' if at_least else '<='} {target:<4} {verdict}", flush=True)


def size_of(path: pathlib.Path) -> int:
    return sum(file.stat().st_size for file in path.rglob("*") if file.is_file())


def zstd_size(file: pathlib.Path) -> int:
    return len(subprocess.check_output(["zstd", "-3", "-c", file]))
