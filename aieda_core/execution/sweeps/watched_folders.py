"""Choosing and checking a watched folder and the folder for its results."""

import os
from contextlib import suppress
from pathlib import Path

from aieda_core.base.errors import InputError
from aieda_core.base.files import draft_of
from aieda_core.tables.sweep import WATCHED_FILE


def watched_folders(folder: Path, output: Path | None) -> tuple[Path, Path]:
    """Return the watched and the output folder, absolute and checked. By default the output is beside the other."""
    folder = folder.expanduser().absolute()
    output = output.expanduser().absolute() if output else _default_output(folder)
    _check_folders(folder, output)
    return folder, output


def _default_output(folder: Path) -> Path:
    whole = Path(os.path.abspath(folder))  # noqa: PTH100 - `..` and `.` have no name, and a link keeps its own
    return whole.parent / f"{whole.name}-datasets"


def _check_folders(folder: Path, output: Path) -> None:
    if not folder.is_dir():
        raise InputError("no such folder to watch", folder)
    if output.exists() and not output.is_dir():
        raise InputError("expected a folder for the results", output)
    if folder.resolve().is_relative_to(output.resolve()):
        raise InputError("the results cannot go to the watched folder or one that holds it", output)
    with suppress(FileNotFoundError):
        owner = (output.resolve() / os.fsdecode((output / WATCHED_FILE).read_bytes())).resolve()
        if owner.is_dir() and not owner.samefile(folder):  # one that is gone has been moved or renamed
            raise InputError(f"holds the results of {owner}; choose another --output, or leave it out", output)


def claim_output(output: Path, folder: Path) -> None:
    """Record which folder the output belongs to. A scan of another folder would take all its runs off the index."""
    path, owner = output / WATCHED_FILE, os.fsencode(os.path.relpath(folder.resolve(), output.resolve()))
    if not path.is_file() or path.read_bytes() != owner:
        with draft_of(path) as draft:
            draft.write_bytes(owner)
