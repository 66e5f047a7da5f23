"""Timing the product against its peers. Only ratios within one run mean anything."""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from aieda_core.formats.inputs import Inputs
from aieda_core.formats.kinds import Kind
from aieda_core.formats.source import read_bytes
from aieda_core.workspace.path_file import read_path_file

SHARED = Path(__file__).resolve().parents[2] / "shared"
ASAP7_RC = SHARED / "platforms/asap7/setRC.tcl"
SMALL = "nangate45-gcd"
ROUNDS = 5


class Result(NamedTuple):
    work: str
    seconds: float
    peer: str
    peer_seconds: float
    target: float | None  # the largest ratio that is good enough
    peak: float | None = None  # bytes of memory
    peak_target: float | None = None


def path_file(case: str) -> Path:
    return SHARED / "designs" / case / "path.json"


def case_files(case: str) -> Inputs:
    return read_path_file(path_file(case))


def best_time(work: Callable[[], object], rounds: int = ROUNDS) -> float:
    """Return the least time of several rounds after a warm-up, which is the one that other programs disturbed least."""
    work()
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


class Cost(NamedTuple):
    seconds: float
    peak: float


def command_cost(*words: object, environment: Mapping[str, str] | None = None, program: Path | None = None) -> Cost:
    """Return the time and peak memory of one whole `aieda` command, or of another Python `program`."""
    start = [sys.executable, program] if program else [Path(sys.executable).with_name("aieda")]
    said = script_output("launcher.py", *start, *words, environment=environment)
    return Cost(*map(float, said.split()))


def script_output(name: str, *words: object, environment: Mapping[str, str] | None = None) -> str:
    """Return what a script of this folder prints."""
    command = [sys.executable, str(Path(__file__).with_name(name)), *map(str, words)]
    done = subprocess.run(command, env={**os.environ, **(environment or {})}, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    return done.stdout


def run_cost(
    *words: object, rounds: int = 3, environment: Mapping[str, str] | None = None, direct: bool = True
) -> Cost:
    """Return the median `aieda run`, each in a new process and workspace. The quickest would flatter a user's one."""
    costs = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as folder:
            costs.append(command_cost("run", folder, *words, *["--direct"] * direct, environment=environment))
        os.sync()  # or the next one pays for writing and deleting these files
    return median_low(costs)


@cache
def klayout_time(case: str) -> float:
    import klayout.db as db

    files = case_files(case)
    options = db.LoadLayoutOptions()
    options.lefdef_config.lef_files = [str(path) for path in files[Kind.LEF]]
    options.lefdef_config.read_lef_with_def = False
    return best_time(lambda: db.Layout().read(str(files[Kind.DEF][0]), options))


@cache
def sta_time(case: str) -> float:
    """Return the seconds that Debian's `sta` takes to read the unpacked files and report timing and power."""
    with sta_script(case, ["report_checks -path_delay min_max", "report_power"], "Total") as run:
        return best_time(run, rounds=3)


@contextmanager
def sta_script(case: str, commands: list[str], last_word: str) -> Iterator[Callable[[], str]]:
    """Give a function that has `sta` read a case and run commands. It returns the output, which has `last_word`."""
    files = case_files(case)
    with tempfile.TemporaryDirectory() as folder:

        def read(command: str, kind: Kind) -> list[str]:
            for number, path in enumerate(files[kind]):
                Path(folder, f"{kind}{number}").write_bytes(read_bytes(path))
            return [f"{command} {kind}{number}" for number in range(len(files[kind]))]

        with gzip.open(files[Kind.DEF][0], "rt") as layout:
            top = next(line.split()[1] for line in layout if line.startswith("DESIGN "))
        script = [
            *read("read_liberty", Kind.LIBERTY),
            *read("read_verilog", Kind.VERILOG),
            f"link_design {top}",
            *read("read_sdc", Kind.SDC),
            *read("read_spef", Kind.SPEF),
            *commands,
        ]
        Path(folder, "run.tcl").write_text("\n".join(script))

        def run() -> str:
            done = subprocess.run(["sta", "-no_splash", "-exit", "run.tcl"], cwd=folder, capture_output=True, text=True)
            if last_word not in done.stdout:
                raise RuntimeError(f"sta did not get to its end:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
            return done.stdout

        yield run
