"""The list of kernel calls is what the example's run and build make. Run as a program, this file writes the list."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import orjson
import pytest

from aieda_core.base.kernel_cache import KernelCache
from aieda_core.base.kernel_calls import CALLS, described, numba_type
from support.designs import aieda, example_files
from support.needs import ROOT


class Pair(NamedTuple):
    first: object
    second: object


@pytest.mark.parametrize(
    "value",
    [
        *(1, 2.5, True, np.int32(1), (1, 2), (1, 2.5)),
        *(np.zeros(3, np.bool_), np.zeros((2, 3)).T, np.zeros(6, np.uint8)[::2], np.frombuffer(b"text", np.uint8)),
        *(Pair(1, 2), Pair(np.zeros(2), Pair(False, (np.zeros((1, 1, 1), np.int32),)))),
    ],
    ids=repr,
)
def test_a_described_type_comes_back_as_numba_finds_it(value):
    assert numba_type(orjson.loads(orjson.dumps(described(numba.typeof(value))))) == numba.typeof(value)


@pytest.mark.slow
def test_the_list_is_up_to_date(tmp_path):
    subprocess.run([sys.executable, __file__, tmp_path / "calls"], env=_with_tests_on_path(), check=True)
    made, listed = (set(path.read_text().splitlines()) for path in (tmp_path / "calls", CALLS))
    assert made == listed, "run `make kernels`"


def test_a_helper_compiles_what_the_run_then_loads(tmp_path):
    lines = CALLS.read_text().splitlines()
    place = [line for line in lines if orjson.loads(line)["by"] == "run"][::-1].index(
        next(line for line in lines if "moments:_order" in line)
    )
    environment = os.environ | {"AIEDA_CACHE_DIR": str(tmp_path)}
    helper = [sys.executable, "-m", "aieda_core.base.kernel_calls", "run", str(place), str(len(lines))]
    subprocess.run(helper, env=environment, check=True)
    use = "import numpy; from aieda_core.vectors import Forest; Forest(numpy.array([-1, 0]))"
    done = subprocess.run([sys.executable, "-c", use], env=environment, check=True, capture_output=True, text=True)
    assert len(list(tmp_path.glob("kernels/*.kernel"))) == 1 and "compiling" not in done.stderr


def _with_tests_on_path():
    return {**os.environ, "PYTHONPATH": str(ROOT / "tests")}


def _write_calls(target):
    """Run and build the example on one thread, and note each kernel when it is first asked for."""
    lines, load, example = [], KernelCache.load_overload, ROOT / "aieda_core" / "example"

    def noting(cache, signature, context):
        function = cache._dispatcher.py_func
        kernel, arguments = f"{function.__module__}:{function.__name__}", list(map(described, signature))
        lines.append(orjson.dumps({"by": command, "kernel": kernel, "arguments": arguments}).decode())
        return load(cache, signature, context)

    KernelCache.load_overload = noting
    with tempfile.TemporaryDirectory() as folder:
        # Under a new name, the library is read even if another workspace has shared it.
        library = shutil.copy(example / "cells.lib", Path(folder, f"{Path(folder).name}.lib"))
        files = [library if file.suffix == ".lib" else file for file in example_files(example, "route")]
        command = "run"
        assert aieda("run", Path(folder, "run"), *files, "--direct") == 0
        command = "build"
        unplaced = [*(file for file in files if ".def" not in file.suffixes), example / "mac_route.v.gz"]
        assert aieda("build", Path(folder, "build"), *unplaced, "--direct") == 0
    target.write_text("".join(f"{line}\n" for line in lines))


if __name__ == "__main__":
    os.environ["AIEDA_THREADS"] = "1"
    _write_calls(Path(sys.argv[1]) if sys.argv[1:] else CALLS)
