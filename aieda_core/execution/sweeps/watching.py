"""One scan of a watched folder: which of its designs are new or changed, and the sweep that runs just those."""

import errno
import os
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path

import polars as pl
from pydantic import BaseModel, TypeAdapter, ValidationError

from aieda_core.base.advice import Audience
from aieda_core.base.errors import InputError
from aieda_core.base.files import value_digest, write_json
from aieda_core.base.settings import Settings
from aieda_core.base.version import source_digest
from aieda_core.execution.sweeps.local import locally
from aieda_core.execution.sweeps.patterns import matches
from aieda_core.execution.sweeps.points import DesignFiles, Point, Sweep, folder_name
from aieda_core.execution.sweeps.pool import Pool
from aieda_core.execution.sweeps.process import CallLost
from aieda_core.execution.sweeps.rows import Row
from aieda_core.execution.sweeps.running import run_sweep
from aieda_core.execution.sweeps.sources import request_for
from aieda_core.execution.sweeps.watched_folders import claim_output
from aieda_core.formats import kind_of
from aieda_core.pipeline import named_plugins
from aieda_core.steps import graph_with
from aieda_core.tables.sweep import FAILED, read_index
from aieda_core.workspace import MANIFEST, ROUTE, Folders, Planner, sound_manifest

_MEMORY_FILE = ".watched.json"  # losing it costs only time
_MOST_TRIES = 3  # for a fault that may pass
_NO_SPACE = tuple(map(os.strerror, (errno.ENOSPC, errno.EDQUOT)))


class DesignState(BaseModel):
    """The state of a design's files just before its last run."""

    recipe: str  # the settings and the program
    content: str
    files: list[Path]
    stamp: str  # of the files' sizes and times: while it stays, nothing is read
    faults: int = 0  # runs in a row that failed, but not for their input


_MEMORY = TypeAdapter(dict[str, DesignState])


class Scan:
    """What one scan has found: the designs that are due, unchanged, still arriving or gone."""

    def __init__(
        self,
        folder: Path,
        output: Path,
        settings: Settings,
        settle: float,
        retry_failed: bool,
        audience: Audience | None = None,
    ) -> None:
        claim_output(output, folder)
        self.output, self._recipe = (
            output,
            value_digest([source_digest(), _plugin_digests(), settings.model_dump(mode="json")]),
        )
        self._earlier, self._rows = _remembered(output)
        self._seen: dict[str, DesignState] = {}
        self._points: list[Point] = []  # those that the index is to have
        self.due: dict[str, str] = {}  # each design to run, and why
        self.unsettled: list[str] = []
        self.loose_files: list[str] = []  # design files that are in no design's folder
        for path in matches(folder, "*"):
            if path.name.startswith("_") or output.resolve().is_relative_to(path.resolve()):
                continue
            if path.is_dir():
                workspace = output / folder_name(path.name, {})
                point = Point(path.name, DesignFiles(path), workspace, settings=settings, audience=audience)
                self._consider(point, path, settle, retry_failed)
            elif _is_design_file(path):
                self.loose_files.append(path.name)
        self.gone = sorted(self._rows.keys() - {point.design for point in self._points})
        self.unchanged = [point.design for point in self._points if point.design not in {*self.due, *self.unsettled}]

    @property
    def still_failed(self) -> dict[str, str]:
        return {name: self._rows[name]["error"] for name in self.unchanged if self._rows[name]["status"] == FAILED}

    def carry_out(self, workers: int | None, run: Callable[[Pool, Point], Row] = Pool.run) -> pl.DataFrame | None:
        """Run the designs that are due, and return their rows of the index. It keeps the rows of the others."""

        def attempt(pool: Pool, point: Point) -> Row:
            seen = self._seen[point.design]
            faults, seen.faults = seen.faults, 0
            try:
                return run(pool, point)
            except Exception as error:
                if isinstance(error, CallLost) or str(error).endswith(_NO_SPACE):
                    seen.faults = faults + 1
                raise

        def execute(points: Sequence[Point]) -> Generator[tuple[int, Row], None, None]:
            places = [place for place, point in enumerate(points) if point.design in self.due]
            yield from (
                (at, self._rows[point.design]) for at, point in enumerate(points) if point.design not in self.due
            )
            with closing(locally(workers, [points[place] for place in places], attempt)) as results:
                yield from ((places[number], row) for number, row in results)

        index = run_sweep(Sweep(self.output, tuple(self._points)), execute) if self.due or self.gone else None
        if self._seen or self._earlier:
            write_json(self.output / _MEMORY_FILE, _MEMORY.dump_python(self._seen, mode="json"))
        return index.filter(pl.col("design").is_in(list(self.due))) if index is not None and self.due else None

    def _consider(self, point: Point, folder: Path, settle: float, retry_failed: bool) -> None:
        name, row = point.design, self._rows.get(point.design)
        earlier = self._earlier.get(name) if row else None
        now = self._see(point, folder, earlier, settle)
        if now is None:
            self.unsettled.append(name)
        elif not (row and earlier):
            self.due[name] = "new"
        elif now.content != earlier.content:
            self.due[name] = "changed"
        elif now.recipe != earlier.recipe:
            self.due[name] = "other settings or another release"
        elif row["status"] != FAILED:
            if not _has_tables(Folders(point.workspace).tables(row["stage"])):
                self.due[name] = "its results are gone"
        elif retry_failed or 0 < earlier.faults < _MOST_TRIES:
            self.due[name] = "failed before"
        if seen := now or earlier:
            self._seen[name] = seen
        if now or row:
            self._points.append(point)

    def _see(self, point: Point, folder: Path, earlier: DesignState | None, settle: float) -> DesignState | None:
        """Return the state of the design's files, or None while they may still be arriving."""
        own = _files_in(folder)
        stamp, age = _stamp([*own, *(earlier.files if earlier else ())])
        if earlier and earlier.stamp == stamp and earlier.recipe == self._recipe and earlier.files:
            return earlier
        if age < settle:
            return None
        start = time.time()
        content, files = _content(point)
        stamp, age = _stamp([*own, *files])
        if age < settle + time.time() - start:  # a file elsewhere, or one that changed while it was read
            return None
        faults = earlier.faults if earlier and earlier.content == content else 0
        return DesignState(recipe=self._recipe, content=content, files=files, stamp=stamp, faults=faults)


def _is_design_file(path: Path) -> bool:
    with suppress(InputError, OSError):  # it may be an archive, or gone by now
        return path.name == "path.json" or (path.is_file() and kind_of(path) is not None)
    return False


def _has_tables(folder: Path) -> bool:
    """Return whether every table of the manifest is there. None is read, since every scan asks this of every design."""
    with suppress(InputError, OSError):
        manifest = sound_manifest(folder / MANIFEST)
        return manifest is not None and all((folder / f"{name}.parquet").stat().st_size for name in manifest["tables"])
    return False


def _plugin_digests() -> list[str]:
    return [step.plugin.digest for step in graph_with(named_plugins()).writer.values() if step.plugin]


def _content(point: Point) -> tuple[str, list[Path]]:
    """Return a digest of the design's inputs, and their paths. If they cannot be listed, the error is digested."""
    try:
        planner, missing = Planner(request_for(point)), []
        try:
            digests = planner.plan(planner.stated_stage or ROUTE).digests  # route takes every kind of input
        except InputError as error:  # perhaps a listed SPEF, which a design that is only placed can do without
            digests, missing = planner.plan(planner.stated_stage).digests, [error.path] if error.path else []
    except Exception as error:  # its run says what is wrong, and must not stop the others
        return value_digest(str(error)), []
    content = {kind.value: [digest for _, digest in found] for kind, found in digests.items()}
    return value_digest(content), [*missing, *(path for found in digests.values() for path, _ in found)]


def _files_in(folder: Path) -> list[Path]:
    """Return all files, also hidden ones (rsync copies to such a name), and folders (their times show deletions)."""
    return [path for top, _, names in os.walk(folder) for path in (Path(top), *(Path(top, name) for name in names))]


def _stamp(files: Iterable[Path]) -> tuple[str, float]:
    """Return a digest of the files' sizes and ctimes, and the seconds since the last change.

    No copy sets ctime back.
    """
    found = []
    for path in sorted(set(files)):
        with suppress(OSError):
            status = path.stat()
            found.append((status.st_ctime, status.st_size, status.st_ino, ascii(path)))
    return value_digest(found), time.time() - max((changed for changed, *_ in found), default=0)


def _remembered(output: Path) -> tuple[dict[str, DesignState], dict[str, Row]]:
    try:
        seen = _MEMORY.validate_json((output / _MEMORY_FILE).read_bytes())
        return seen, {row["design"]: row for row in read_index(output).iter_rows(named=True)}
    except (FileNotFoundError, ValidationError, InputError):
        return {}, {}
