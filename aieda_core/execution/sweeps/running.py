"""A sweep from start to end, whatever carries out its runs."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path

import polars as pl
from filelock import FileLock

from aieda_core.base.errors import InputError
from aieda_core.base.progress import holding, progress
from aieda_core.execution.engines.sharing import prune_shared_layouts
from aieda_core.execution.sweeps.index import write_index
from aieda_core.execution.sweeps.points import Point, Sweep
from aieda_core.execution.sweeps.rows import Row
from aieda_core.pipeline import share_cache
from aieda_core.report import write_sweep_overview
from aieda_core.tables.sweep import FAILED, INDEX_FILE, read_index
from aieda_core.workspace import prune_shared_cache

#: Carries out the points, and gives each one's place among them and its row as it ends.
PointRunner = Callable[[Sequence[Point]], Generator[tuple[int, Row], None, None]]


class SweepFailed(Exception):
    """Some runs failed. The others are done, and the index is written."""

    @classmethod
    def check(cls, index: pl.DataFrame) -> None:
        if failed := index.filter(status=FAILED).height:
            raise cls(f"{failed:,} of {index.height:,} runs failed; the index has each one's error")


def run_sweep(sweep: Sweep, execute: PointRunner) -> pl.DataFrame:
    """Run every point and write the index, which is returned. A progress record with a `row` says that one ended."""
    with holding(FileLock(share_cache(sweep.output) / "lock"), f"another sweep into {sweep.output}"):
        order, rows = _order(sweep.points), dict[int, Row]()
        with closing(execute([sweep.points[number] for number in order])) as results:
            for place, row in results:
                rows[order[place]] = row
                activity = f"{len(rows):,} of {len(order):,} runs have ended"
                progress.info("%s: %s", row["workspace"], row["status"], extra={"activity": activity, "row": row})
        write_index([rows[number] for number in sorted(rows)], sweep.output / INDEX_FILE)
        prune_shared_cache(sweep.output)
        prune_shared_layouts(share_cache(sweep.output))
        _write_page(sweep.output)
        return read_index(sweep.output)


def _order(points: Sequence[Point]) -> list[int]:
    """Order the points so that each design's first precedes any second, and workers seldom wait for shared steps."""
    of_design, in_workspace, turns = Counter[str](), Counter[Path](), []
    for point in points:
        # A workspace's design stages cannot run side by side, so they are kept far apart.
        turns.append((in_workspace[point.workspace], of_design[point.design]))
        of_design[point.design] += not in_workspace[point.workspace]
        in_workspace[point.workspace] += 1
    return sorted(range(len(points)), key=turns.__getitem__)


def _write_page(folder: Path) -> None:
    progress.info("Writing the page", extra={"activity": "Write the page that compares the runs"})
    try:
        write_sweep_overview(folder)
    except InputError as error:  # the dataset is complete all the same
        progress.warning("No page was written: %s", error)
