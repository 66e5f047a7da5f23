"""Finding the workspaces that a user means."""

import glob
from collections.abc import Iterable
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from aieda_core.base.errors import InputError, counted, warn
from aieda_core.datasets.published import PublishedWorkspace, published_at
from aieda_core.datasets.storage import is_url
from aieda_core.tables.sweep import INDEX_FILE, OK, read_index
from aieda_core.workspace import DEFAULT_TOOL, Folders, Workspace

Opened = Workspace | PublishedWorkspace
Location = str | PathLike[str] | Opened
Locations = Location | Iterable[Location]


class Found(NamedTuple):
    workspace: Opened
    design: str | None = None  # its name in a sweep
    parameters: dict[str, Any] | None = None  # those of the engines, which a sweep set


def open_workspace(location: Location, tool: str = DEFAULT_TOOL) -> Opened:
    """Return the one workspace at a location, which may be in a published dataset."""
    if isinstance(location, Opened):
        return location
    first, *others = _published(fspath(location)) or [Found(Workspace(location, tool))]
    if others:
        cause = f"holds {len(others) + 1:,} workspaces; name one, as in {fspath(location)}/{first.workspace.root}"
        raise InputError(f"{fspath(location)}: {cause}")
    return first.workspace


def find_workspaces(locations: Locations, tool: str) -> list[Found]:
    """Return each workspace once, in the order given. A path that exists is never read as a pattern."""
    distinct: dict[object, Found] = {}
    for location in [locations] if isinstance(locations, str | PathLike | Opened) else locations:
        for found in _at(location, tool):
            each = found.workspace
            root = each.root.resolve() if isinstance(each, Workspace) else (each.dataset.storage.url, each.root)
            if root not in distinct or found.design:  # a sweep knows more about it
                distinct[root] = found
    if not distinct:
        raise InputError("name at least one workspace")
    return list(distinct.values())


def _at(location: Location, tool: str) -> list[Found]:
    if isinstance(location, Opened):
        return [Found(location)]
    if published := _published(fspath(location)):
        return published
    path = Path(location).expanduser()
    if path.is_file():
        return _swept(path, tool)
    if path.exists():
        return _under(path, tool) or [Found(Workspace(path, tool))]
    matches = sorted(glob.glob(str(path), recursive=True))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    if found := [found for match in matches for found in _under(Path(match), tool)]:
        return found
    raise InputError("matches no workspace; `aieda run` makes one", path)


def _published(location: str) -> list[Found]:
    workspaces = published_at(location)
    if workspaces is None and is_url(location):
        raise InputError(f"{location}: holds no dataset that `aieda publish` finished")
    return [Found(each, None, each.manifest().get("parameters")) for each in workspaces or ()]


def _under(path: Path, tool: str) -> list[Found]:
    """Return the workspaces of a folder or sweep index; none for anything else that a pattern matches."""
    if Folders(path, tool).all_tables.is_dir():
        return [Found(Workspace(path, tool))]
    index = path if path.name == INDEX_FILE else path / INDEX_FILE
    return _swept(index, tool) if index.is_file() else _published(str(path)) if path.is_dir() else []


def _swept(index: Path, tool: str) -> list[Found]:
    """Return a sweep's workspaces. A failed run is left out, since any tables that it has are from an earlier sweep."""
    runs = read_index(index).select("workspace", "design", "parameters", "status").rows()
    found = [
        Found(Workspace(index.parent / place, tool), design, orjson.loads(parameters or "{}"))
        for place, design, parameters, status in runs
        if status == OK
    ]
    if not found:
        raise InputError("no run of this sweep succeeded", index)
    if failed := [place for place, *_, status in runs if status != OK]:
        warn(f"left out {counted('failed run', failed)}", index)
    return found
