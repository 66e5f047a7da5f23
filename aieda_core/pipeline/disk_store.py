"""The store on disk. It keeps each step's tables as Parquet files, under a key of all that they were made from."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

import polars as pl
from filelock import FileLock

from aieda_core.base.errors import InputError, collect_warnings
from aieda_core.base.files import known_digest, value_digest
from aieda_core.base.process import return_free_memory
from aieda_core.base.user_cache import kernels_folder
from aieda_core.formats import Kind
from aieda_core.pipeline.cache import StepCache
from aieda_core.pipeline.code import step_digest
from aieda_core.pipeline.kit_cache import fetch_result, share_result
from aieda_core.pipeline.scheduling import MANY_ROWS
from aieda_core.pipeline.step import Declaration, Job, Outcome, Step, StoredTable
from aieda_core.tables.schema import Tables
from aieda_core.tables.store import read_table

#: For each kind of input: its files and all that they include, each with its digest.
Digests = Mapping[Kind, tuple[tuple[Path, str], ...]]

_computed_ahead: ContextVar[dict[str, float] | None] = ContextVar("computed_ahead", default=None)  # seconds by key


@contextmanager
def counting_as_computed(outcomes: Iterable[Outcome]) -> Iterator[None]:
    """Report each of these results as computed, with the time that it took, when the block first finds it."""
    token = _computed_ahead.set({outcome.key: outcome.seconds for outcome in outcomes if not outcome.was_reused})
    try:
        yield
    finally:
        _computed_ahead.reset(token)


class DiskStore:
    def __init__(self, cache: StepCache, digests: Digests, tables: Mapping[str, StoredTable]) -> None:
        self._cache, self._digests, self._tables = cache, digests, dict(tables)
        self._is_large = any(table.rows > MANY_ROWS for table in tables.values())

    def __contains__(self, table: object) -> bool:
        return table in self._tables

    def read(self, table: str, columns: Sequence[str | pl.Expr] | None = None) -> pl.DataFrame:
        return read_table(self._tables[table].path, columns)

    def rows(self, table: str) -> int:
        return self._tables[table].rows

    def inputs_digest(self, step: Declaration) -> str:
        """Return a digest of the contents, so that a change stops at the first table that it leaves as it was."""
        tables = {name: self._tables[name].digest for name in step.inputs if name in self._tables}
        tables |= {name: self.read(name, columns).write_json() for name, columns in step.columns.items()}
        files = {kind.value: [digest for _, digest in self._digests.get(kind, ())] for kind in step.files}
        return value_digest([tables, files])

    def key(self, step: Declaration, job: Job, *more: object) -> str:
        return value_digest([step.name, step_digest(step), self.inputs_digest(step), dict(job.settings), more])[:32]

    def keep(self, step: Step, job: Job, compute: Callable[[], Tables]) -> Outcome:
        start, key = time.perf_counter(), self.key(step, job)
        with ExitStack() as stack:
            if not (found := self._cache.find(step, key)):
                stack.enter_context(self._cache.claim(step, key))
                found = self._cache.find(step, key)  # another run may have had the claim
            tables, warnings = found or self._made(step, key, compute)
        self._tables.update(tables)
        if not found and self._is_large:  # in a smaller design, the next step reuses the memory
            return_free_memory()
        earlier = (_computed_ahead.get() or {}).pop(key, 0.0)
        seconds = earlier + time.perf_counter() - start
        return Outcome(step.name, key, bool(found) and not earlier, seconds, tuple(warnings), tables)

    def _made(self, step: Step, key: str, compute: Callable[[], Tables]) -> tuple[dict[str, StoredTable], list[str]]:
        """Put a result into the cache, and return its tables and warnings."""
        if step.is_of_kit:
            fetch_result(self._kit_key(step, key), self._cache.entry(step, key))
            if found := self._cache.find(step, key):
                return found
        with self.working_on(step), collect_warnings() as warnings:
            frames = compute()
        if sum(frame.height for frame in frames.values()) > MANY_ROWS:  # before writing them takes more
            return_free_memory()
        tables = self._cache.keep(step, key, frames, warnings)
        if step.is_of_kit:
            share_result(self._kit_key(step, key), self._cache.entry(step, key))
        return tables, warnings

    def _kit_key(self, step: Step, key: str) -> str:
        """Return the key of a shared result. It covers the files' names, since warnings give them."""
        return value_digest([key, [path.name for kind in step.files for path, _ in self._digests.get(kind, ())]])

    @contextmanager
    def working_on(self, step: Declaration) -> Iterator[None]:
        with self._compiling_once(step), self._steady_inputs(step):
            yield

    @contextmanager
    def _compiling_once(self, step: Declaration) -> Iterator[None]:
        """Let one process of a sweep at a time run a step that is new to this machine. The next finds its kernels."""
        if self._cache.is_shared:
            kinds = [kind.value for kind in step.files if self._digests.get(kind)]
            mark = kernels_folder(quiet=True) / "used" / value_digest([step_digest(step), kinds])[:32]
            if not mark.exists():
                with FileLock(mark.with_name(f"{step.name}.lock")):
                    if not mark.exists():
                        yield
                        mark.touch()
                        return
        yield

    @contextmanager
    def _steady_inputs(self, step: Declaration) -> Iterator[None]:
        """Refuse a file that changes under a step, since the result is kept under the file's earlier digest."""
        planned = {path: digest for kind in step.files for path, digest in self._digests.get(kind, ())}
        before = {path: _last_written(path) for path in planned}

        def check() -> None:
            for path, digest in planned.items():
                written = _last_written(path)  # shows a change that was undone since
                if written is None or written != before[path] or known_digest(path) != digest:
                    raise InputError("changed while it was being read; run again once it is complete", path)

        try:
            yield
        except Exception:
            check()  # a change also explains any error that the step ran into
            raise
        check()


def _last_written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.is_file() else None
