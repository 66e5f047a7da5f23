"""Runs a design as `aieda run --direct --export circuitops` does, and prints the seconds of each stage as JSON.

It is a process of its own because the thread count and the allocator are set once in a process.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from aieda_core import Settings
from aieda_core.base.process import tune_process
from aieda_core.execution.stages import OUTPUT_STAGES, TABLE_STAGES, run_stage, start
from aieda_core.workspace.folders import Folders
from aieda_core.workspace.locking import exclusive
from aieda_core.workspace.run import Request


def stage_times(path_file: Path, rc_file: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as root, exclusive(folders := Folders(Path(root))):
        began = time.perf_counter()
        run = start(Request(folders, path_file=path_file, rc_file=rc_file, settings=Settings(export=("circuitops",))))
        seconds = {"parse": time.perf_counter() - began}
        for stage in (*TABLE_STAGES, *OUTPUT_STAGES):
            began = time.perf_counter()
            run = run_stage(stage, run)
            seconds[stage] = time.perf_counter() - began
    return seconds


if __name__ == "__main__":
    tune_process()
    # The first run also imports, and loads the compiled code.
    print(json.dumps([stage_times(*map(Path, sys.argv[1:])) for _ in range(3)]))
