"""The results that are the same for every design of a kit, shared between a user's workspaces.

A workspace gets a copy, so it still stands alone. Any failure here only means that the step runs.
"""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from aieda_core.base.user_cache import chosen_folder

_FEWEST_BYTES = 200_000  # a smaller result is computed about as quickly as it is copied
_MOST_RESULTS = 16


def fetch_result(key: str, entry: Path) -> None:
    """Copy the shared result into a workspace's cache, if there is one. The caller checks it as it would any entry."""
    with suppress(OSError):
        if (shared := chosen_folder("kits") / key).is_dir():
            shutil.rmtree(entry, ignore_errors=True)
            entry.mkdir(parents=True)
            _copy_files(shared, entry)
            shared.touch()


def share_result(key: str, entry: Path) -> None:
    """Copy an entry of a workspace's cache for others, and drop those that have gone unused for longest."""
    with suppress(OSError):
        if sum(file.stat().st_size for file in entry.iterdir()) < _FEWEST_BYTES:
            return
        (folder := chosen_folder("kits")).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            (draft := Path(scratch, key)).mkdir()
            _copy_files(entry, draft)
            shutil.rmtree(folder / key, ignore_errors=True)  # it is damaged, or it would have been used
            draft.rename(folder / key)
        for old in sorted(folder.iterdir(), key=lambda shared: shared.stat().st_mtime)[:-_MOST_RESULTS]:
            shutil.rmtree(old)


def _copy_files(source: Path, target: Path) -> None:
    """Copy the contents alone, since the modes of a read-only cache must not come along."""
    for file in source.iterdir():
        shutil.copyfile(file, target / file.name)
