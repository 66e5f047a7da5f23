"""Sharing a machine's cores and memory between runs."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from aieda_core.base.limits import number_from_environment
from aieda_core.base.threads import control_group_limits, core_count
from aieda_core.formats import COMPRESSED, Inputs, Kind

# An upper bound on the reference designs' peaks.
_PROCESS_BYTES = 500 * 2**20
_BYTES_PER_BYTE = {Kind.DEF: 35, Kind.VERILOG: 50, Kind.SPEF: 10, Kind.SDF: 10, Kind.LIBERTY: 4, Kind.LEF: 4}
_PACKING_RATIO = 8
_USABLE_SHARE = 0.85


class Capacity(NamedTuple):
    workers: int
    threads: int  # of each
    memory: int  # bytes for all


def local_capacity(workers: int | None, runs: int) -> Capacity:
    """Return how to share this machine. Processes scale better than threads, so each core gets one if memory allows."""
    cores, threads = core_count(), number_from_environment("AIEDA_THREADS", 0)
    memory = usable_memory()
    workers = max(1, min(workers or cores // (threads or 1), runs, memory // _PROCESS_BYTES))
    return Capacity(workers, threads or max(1, cores // workers), memory)


def usable_memory() -> int:
    free = _reported("/proc/meminfo", "MemAvailable") or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limit = min([free, *(limit for (limit,) in control_group_limits("memory.max"))])
    return number_from_environment("AIEDA_SWEEP_MEMORY", int(limit * _USABLE_SHARE))


def estimated_memory(inputs: Inputs) -> int:
    """Estimate the peak memory of a run's process, in bytes, from the size of its input files."""

    def size(file: Path) -> int:
        stored = file.stat().st_size if file.is_file() else 0  # the run will say what is missing
        return stored * (_PACKING_RATIO if file.suffix.lower() in COMPRESSED else 1)

    return _PROCESS_BYTES + sum(_BYTES_PER_BYTE.get(kind, 0) * size(file) for kind in inputs for file in inputs[kind])


def reset_peak_memory() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory() -> int | None:
    return _reported("/proc/self/status", "VmHWM")


def _reported(file: str, name: str) -> int | None:
    found = re.search(rf"^{name}:\s*(\d+) kB", Path(file).read_text(), re.MULTILINE) if Path(file).exists() else None
    return int(found[1]) * 1024 if found else None


class MemoryBudget:
    """Admits runs in turn, while their estimates fit. One that is larger than the whole runs alone."""

    def __init__(self, total: int) -> None:
        self._total = self._free = total
        self._turn, self._change = threading.Lock(), threading.Condition()

    @contextmanager
    def reserved(self, estimate: int) -> Iterator[None]:
        amount = min(estimate, self._total)
        with self._turn, self._change:  # holding the turn keeps small runs from passing a large one for ever
            self._change.wait_for(lambda: self._free >= amount)
            self._free -= amount
        try:
            yield
        finally:
            with self._change:
                self._free += amount
                self._change.notify_all()
