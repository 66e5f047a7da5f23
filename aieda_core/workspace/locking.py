"""Holding a workspace for one run, and pruning its cache afterwards."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from aieda_core.base.errors import InputError
from aieda_core.base.progress import holding
from aieda_core.pipeline import StepCache, share_cache
from aieda_core.tables.held import holding_tables
from aieda_core.workspace.folders import Folders
from aieda_core.workspace.leftovers import clear_leftovers
from aieda_core.workspace.manifests import sound_manifest

_held: ContextVar[Path | None] = ContextVar("held_workspace", default=None)


@contextmanager
def exclusive(folders: Folders) -> Iterator[None]:
    """Hold the workspace, and its latest tables in memory, for one run, and prune its cache after a good one."""
    if _held.get() == folders.root:  # by a block round this one
        yield
        return
    if folders.root.exists() and not folders.root.is_dir():
        raise InputError("expected the workspace's folder first, and then the design files", folders.root)
    is_new = not folders.root.exists()
    folders.cache.mkdir(parents=True, exist_ok=True)
    with holding(_workspace_lock(folders), f"another run in {folders.root}"), holding_tables():
        token = _held.set(folders.root)
        try:
            _results_in_use(folders)  # refuses the results of a newer release before any is touched
            clear_leftovers(folders)
            cache = StepCache.of(folders.cache)
            with cache.gate():
                pass
            yield
            if not cache.is_shared:
                cache.prune(_results_in_use(folders))
        except InputError:
            if is_new and list(folders.root.iterdir()) == [folders.cache]:
                shutil.rmtree(folders.root)
            raise
        finally:
            _held.reset(token)


def prune_shared_cache(folder: Path) -> None:
    """Prune the cache of the workspaces in `folder`, unless one is running, whose results no manifest has yet."""
    cache, in_use = StepCache(share_cache(folder)), set()
    with cache.gate():
        for folders in map(Folders, folder.glob("*/")):
            try:
                with _workspace_lock(folders).acquire(timeout=0) if folders.cache.is_dir() else nullcontext():
                    in_use |= _results_in_use(folders)
            except (Timeout, InputError):  # or it belongs to a newer release
                return
        cache.prune(in_use)


def _workspace_lock(folders: Folders) -> BaseFileLock:
    return FileLock(folders.cache / "lock")


def _results_in_use(folders: Folders) -> set[str]:
    paths = [*folders.manifests(), *folders.scenario_manifests()]
    manifests = filter(None, map(sound_manifest, paths))  # a run writes a damaged one again
    return {key for manifest in manifests for key in manifest["steps"].values()}
