"""Whole commands, each in a process of its own."""

import json
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from aieda_core.base.user_cache import chosen_folder
from aieda_core.formats.kinds import Kind
from analyses import LARGE
from measure import (
    ASAP7_RC,
    SMALL,
    Cost,
    Result,
    case_files,
    command_cost,
    path_file,
    run_cost,
    script_output,
    sta_time,
)
from tiler import tile

LARGE_OPTIONS = ("--export", "circuitops", "--rc", ASAP7_RC)
_ONE_THREAD = dict.fromkeys(("AIEDA_THREADS", "POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_COMPILED_STAGES = ("parse", "features", "vectorize", "graph")
_GB, _COMPILE_BUDGET = 1e9, 35


@cache
def _large_run() -> Cost:
    return run_cost("--paths", path_file(LARGE), *LARGE_OPTIONS)


@cache
def _stage_times(on_one_thread: bool) -> list[dict[str, float]]:
    environment = _ONE_THREAD if on_one_thread else None
    return json.loads(script_output("stage_times.py", path_file(LARGE), ASAP7_RC, environment=environment))


def large() -> Iterator[Result]:
    run_cost("--paths", path_file(LARGE), "--export", "none", rounds=1)  # so that the kit's library has been read
    seconds, peak = _large_run()
    yield Result(f"{LARGE}: every step, with CircuitOps", seconds, "sta", sta_time(LARGE), 1.5, peak, 2.5 * _GB)
    seconds, peak = _with_new_kit("--paths", path_file(LARGE), *LARGE_OPTIONS)
    yield Result("  as the first design of its kit", seconds, "sta", sta_time(LARGE), None, peak)
    first = _stage_times(False)[0]
    for stage, part in first.items():
        yield Result(f"  {stage} stage", part, "all stages", sum(first.values()), 0.15 if stage == "report" else None)


def plain() -> Iterator[Result]:
    """The commands with no options: through a Prefect server that they start, and with all of AiEDA's JSON."""
    with tempfile.TemporaryDirectory() as home:
        own, peer = {"PREFECT_HOME": home, "PREFECT_API_URL": ""}, (f"sta, {LARGE}", sta_time(LARGE))
        seconds, peak = run_cost("--paths", path_file(SMALL), rounds=1, environment=own, direct=False)
        yield Result(f"{SMALL}: no options, while Prefect makes its database", seconds, *peer, None, peak)
        seconds, peak = run_cost("--paths", path_file(SMALL), environment=own, direct=False)
        yield Result(f"{SMALL}: no options", seconds, *peer, 1.2, peak)
        seconds, peak = run_cost("--paths", path_file(LARGE), "--rc", ASAP7_RC, environment=own, direct=False)
        yield Result(f"{LARGE}: no options but --rc", seconds, *peer, 4.5, peak)


def _with_new_kit(*words: object) -> Cost:
    """Return the cost of a run whose cache has the compiled code, and no library."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernels").symlink_to(chosen_folder("kernels"))
        return run_cost(*words, rounds=1, environment={"AIEDA_CACHE_DIR": folder})


def small() -> Iterator[Result]:
    peer, words = (f"sta, {LARGE}", sta_time(LARGE)), ("--paths", path_file(SMALL))
    seconds, peak = run_cost(*words)
    yield Result(f"{SMALL}: --direct", seconds, *peer, 0.45, peak)
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak = min(command_cost("run", folder, *words, "--direct") for _ in range(4))
    yield Result("  with nothing changed", seconds, *peer, 1 / 3, peak)


def threads() -> Iterator[Result]:
    on_all, on_one = (
        min(sum(run[stage] for stage in _COMPILED_STAGES) for run in _stage_times(on_one_thread)[1:])
        for on_one_thread in (False, True)
    )
    yield Result(f"{LARGE}: the compiled steps, on all cores", on_all, "one thread", on_one, 1 / 1.5)
    one = run_cost("--paths", path_file(LARGE), *LARGE_OPTIONS, rounds=2, environment=_ONE_THREAD)
    yield Result("  the whole command", _large_run().seconds, "one thread", one.seconds, None)


def tiled() -> Iterator[Result]:
    files = case_files(LARGE)
    with tempfile.TemporaryDirectory() as folder:
        tile(files[Kind.DEF][0], layout := Path(folder, "tiled.def"), 5, 2)
        others = (*files[Kind.LEF], *files[Kind.LIBERTY], *files[Kind.SDC])
        seconds, peak = run_cost(layout, *others, *LARGE_OPTIONS, rounds=1)
    yield Result(f"{LARGE} tiled ten times", seconds, "one tile", _large_run().seconds, 10, peak, 7 * _GB)


def compiling() -> Iterator[Result]:
    words = ("--paths", path_file(SMALL))
    with tempfile.TemporaryDirectory() as empty:
        first = run_cost(*words, rounds=1, environment={"AIEDA_CACHE_DIR": empty})
    yield Result("Compiling, on the first run", first.seconds - run_cost(*words).seconds, "budget", _COMPILE_BUDGET, 1)
