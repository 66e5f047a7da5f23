"""The kinds of option that several commands take."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from aieda_core.base.errors import InputError
from aieda_core.base.settings import Settings
from aieda_core.formats import Kind

# Without `negative`, each would get a twin such as --no-force or --empty-files.
Flag = Annotated[bool, Parameter(negative=())]
EachPath = Annotated[Path, Parameter(negative=())]
EachLocation = Annotated[str, Parameter(negative=())]  # a path or a URL, whose slashes `Path` would join
Assignments = Annotated[list[str] | None, Parameter(name="--set", negative=())]
PluginOption = Annotated[list[Path] | None, Parameter(negative=())]
ScenarioOption = Annotated[list[str] | None, Parameter(negative=())]
SettingOptions = Annotated[Settings | None, Parameter(name="*", group="Settings", negative=())]


def default_as_typed(value: object) -> Any:
    """Return a default as it would be typed on the command line, or None if the help need not show it."""
    if value is False or value in (None, "", ()):
        return None
    return ",".join(value) if isinstance(value, tuple) else str(value)


def kinds_named(names: str) -> tuple[Kind, ...]:
    try:
        return tuple(Kind(name.strip().lower()) for name in names.split(",") if name.strip())
    except ValueError:
        raise InputError(f"--without takes some of {','.join(Kind)}, not {names!r}") from None
