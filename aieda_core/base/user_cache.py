"""The folder in which all of a user's runs share compiled code and parsed libraries."""

import logging
import os
import tempfile
from functools import cache
from pathlib import Path

import platformdirs


def chosen_folder(name: str) -> Path:
    """Return a folder of the cache, which may not exist or may be read-only."""
    return Path(os.environ.get("AIEDA_CACHE_DIR") or platformdirs.user_cache_dir("aieda-pipeline")) / name


def kernels_folder(quiet: bool = False) -> Path:
    """Return the folder that new code is saved in: the chosen one, or a temporary one if that is read-only."""
    folder = chosen_folder("kernels")
    if (cause := _why_unwritable(folder)) is None:
        return folder
    if not quiet:
        _warn_once(folder, cause)
    return Path(_scratch_folder().name)


@cache
def _why_unwritable(folder: Path) -> str | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror or str(error)
    return None


@cache
def _warn_once(folder: Path, cause: str) -> None:
    logging.getLogger(__name__).warning(
        "Compiled code cannot be kept in %s (%s). Set AIEDA_CACHE_DIR to a writable folder.", folder, cause
    )


@cache
def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="aieda-kernels-")
