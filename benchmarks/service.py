"""What Prefect adds to a run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from measure import ROUNDS, SMALL, Cost, Result, command_cost, path_file


def service() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as home:
        own = {"PREFECT_HOME": home, "PREFECT_API_URL": ""}
        with _served(own) as address:
            served = own | {"PREFECT_API_URL": address}
            # In turn, so that both meet the same load.
            pairs = [(_cost(own, "--direct"), _cost(served)) for _ in range(ROUNDS)]
        direct, through = (min(costs) for costs in zip(*pairs, strict=True))
        peer = ("--direct", direct.seconds)
        yield Result(f"{SMALL}: through a running server", through.seconds, *peer, 2, through.peak)


def _cost(environment: dict[str, str], *options: str) -> Cost:
    with tempfile.TemporaryDirectory() as workspace:
        return command_cost("run", workspace, "--paths", path_file(SMALL), *options, environment=environment)


@contextmanager
def _served(environment: dict[str, str]) -> Iterator[str]:
    words = [str(Path(sys.executable).with_name("aieda")), "serve", "--port", "0"]
    with subprocess.Popen(words, env=os.environ | environment, stdout=subprocess.PIPE, text=True) as serve:
        try:
            yield next(line.partition("PREFECT_API_URL=")[2].strip() for line in serve.stdout or () if "_URL=" in line)
        finally:
            serve.terminate()
            serve.communicate()
