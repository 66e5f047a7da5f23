"""The list of kernels that a run or a build calls, with their arguments' types, and the program that compiles them.

`make kernels` writes the list. An entry that is missing or out of date costs time, and changes no result.
"""

import gc
import sys
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import orjson
from numba import types

CALLS = Path(__file__).with_suffix(".jsonl")


def described(kind: Any) -> Any:
    """Return a numba type as JSON: a number's name, an array's type, axes and layout, or a tuple's class and items."""
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + " readonly" * (not kind.mutable)
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", tuple)
        return [f"{named.__module__}:{named.__qualname__}", *map(described, kind)]
    return str(kind)


def numba_type(description: Any) -> Any:
    """Return the type that `described` was given."""
    if isinstance(description, list):
        return types.BaseTuple.from_types(list(map(numba_type, description[1:])), resolve_name(description[0]))
    name, *array = description.split()
    number = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(number, int(array[0]), array[1], readonly="readonly" in array) if array else number


def _compile_share(command: str, number: int, count: int) -> None:
    """Compile every `count`-th call of the command, the last first. A build makes a run's calls too."""
    calls = [call for call in map(orjson.loads, CALLS.read_bytes().splitlines()) if call["by"] in ("run", command)]
    for call in calls[::-1][number::count]:
        with suppress(Exception):  # the run meets the fault again if it matters, and reports it
            resolve_name(call["kernel"]).compile(tuple(map(numba_type, call["arguments"])))


if __name__ == "__main__":
    gc.set_threshold(100_000, 20, 20)
    _compile_share(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
