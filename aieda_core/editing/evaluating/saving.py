"""Writing an evaluation's files into a folder that may hold the user's own, such as the current one."""

import os
from collections.abc import Mapping
from pathlib import Path

import orjson

from aieda_core.base.errors import InputError, counted
from aieda_core.base.files import write_json

_LEDGER = ".aieda-eval"  # the names of the files that the last evaluation wrote here


def save_files(folders: Mapping[Path, Mapping[str, bytes]], force: bool) -> None:
    """Replace the last evaluation's files in each folder. Nothing is written if another file is in the way."""
    earlier = {folder: _written(folder) for folder in folders}
    for folder, files in folders.items():
        if folder.exists() and not folder.is_dir():
            raise InputError("expected a folder for the results", folder)
        in_the_way = [name for name in files if name not in earlier[folder] and os.path.lexists(folder / name)]
        if in_the_way and not force:
            cause = f"holds {counted('file', in_the_way)} that this program did not write; --force replaces them"
            raise InputError(cause, folder)
    for folder, files in folders.items():
        write_json(folder / _LEDGER, sorted({*earlier[folder], *files}))  # a killed run leaves no file unclaimed
        for name in {*earlier[folder], *files}:
            (folder / name).unlink(missing_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        write_json(folder / _LEDGER, sorted(files))


def _written(folder: Path) -> set[str]:
    try:
        listed = orjson.loads((folder / _LEDGER).read_bytes())
        return {file.name for file in folder.iterdir()}.intersection(listed)
    except (FileNotFoundError, NotADirectoryError, orjson.JSONDecodeError, TypeError):
        return set()
