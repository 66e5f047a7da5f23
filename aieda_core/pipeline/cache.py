"""The steps' results, kept by key.

A workspace has its own cache, unless it lies in a sweep's output folder, whose workspaces share one. Their place is
all that ties them to it, so the folder can be moved, and a workspace that is taken out of it stands alone.
"""

import shutil
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import orjson
import polars as pl
from filelock import FileLock

from aieda_core.base.files import file_digest, value_digest, write_json
from aieda_core.base.threads import parallel_map
from aieda_core.pipeline.step import Step, StoredTable
from aieda_core.tables.store import write_table

_SHARED = ".sweep-cache"
_RECORD = "result.json"
_SPARE_RESULTS = 2  # of each step, beside those in use, so that going back to a setting is free


def share_cache(folder: Path) -> Path:
    """Make the workspaces in `folder` share a cache, and return its folder."""
    shared = folder / _SHARED
    shared.mkdir(parents=True, exist_ok=True)
    return shared


def shared_cache_of(own_folder: Path) -> Path | None:
    """Return the folder of the cache that a workspace shares with others, given that of its own."""
    shared = own_folder.parent.resolve().parent / _SHARED
    return shared if shared.is_dir() else None


class StepCache:
    def __init__(self, folder: Path) -> None:
        self._folder, self.is_shared = folder / "steps", folder.name == _SHARED

    @classmethod
    def of(cls, own_folder: Path) -> "StepCache":
        """Return the cache of the workspace whose own would be `own_folder`."""
        return cls(shared_cache_of(own_folder) or own_folder)

    def gate(self) -> AbstractContextManager[object]:
        """Return the lock that is held while a shared cache is pruned. Each run passes through it at its start."""
        return FileLock(self._folder.with_name("gate")) if self.is_shared else nullcontext()

    def claim(self, step: Step, key: str) -> AbstractContextManager[object]:
        """Return the lock that is held while a result is computed, so that other runs wait for that result."""
        return FileLock(self._folder / step.name / f"{key}.lock") if self.is_shared else nullcontext()

    def entry(self, step: Step, key: str) -> Path:
        return self._folder / step.name / key

    def find(self, step: Step, key: str) -> tuple[dict[str, StoredTable], list[str]] | None:
        """Return the tables and warnings, unless they are missing or damaged."""
        entry = self.entry(step, key)
        try:
            record = orjson.loads((entry / _RECORD).read_bytes())
            if record["sha256"] != value_digest([record["tables"], record["warnings"]]):
                return None
            tables = {
                table.name: StoredTable(entry / f"{table.name}.parquet", *record["tables"][table.name])
                for table in step.writes
            }
            if any(file_digest(table.path) != table.digest for table in tables.values()):
                return None
            (entry / _RECORD).touch()
            return tables, record["warnings"]
        except (FileNotFoundError, orjson.JSONDecodeError, KeyError, TypeError):
            return None

    def keep(
        self, step: Step, key: str, frames: Mapping[str, pl.DataFrame], warnings: list[str]
    ) -> dict[str, StoredTable]:
        """Store a result. Its record is written last, so an interrupted entry is never found."""
        entry = self.entry(step, key)
        if entry.exists():
            shutil.rmtree(entry)
        entry.mkdir(parents=True)
        declared = {table.name: table for table in step.writes}
        largest_first = sorted(declared, key=lambda name: -frames[name].estimated_size())

        def store(name: str) -> StoredTable:
            path = entry / f"{name}.parquet"
            write_table(declared[name], frames[name], path)
            return StoredTable(path, file_digest(path), frames[name].height)

        stored = dict(zip(largest_first, parallel_map(store, largest_first), strict=True))
        tables = {name: stored[name] for name in declared}
        record = {name: [table.digest, table.rows] for name, table in tables.items()}
        write_json(
            entry / _RECORD, {"tables": record, "warnings": warnings, "sha256": value_digest([record, warnings])}
        )
        return tables

    def prune(self, in_use: Collection[str]) -> None:
        """Delete old results that are not in use. No run may be using the cache."""

        def last_use(entry: Path) -> float:
            return (entry / _RECORD).stat().st_mtime if (entry / _RECORD).is_file() else 0

        for results in self._folder.glob("*/"):
            unused = sorted((entry for entry in results.glob("*/") if entry.name not in in_use), key=last_use)
            for entry in unused:
                if entry not in unused[-_SPARE_RESULTS:] or not last_use(entry):  # or a run broke off in it
                    shutil.rmtree(entry)
            for claim in results.glob("*.lock"):
                claim.unlink()
