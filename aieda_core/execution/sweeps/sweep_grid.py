"""Reading the settings and parameters of a sweep file: their fixed values, and the lists and ranges of its grid."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from aieda_core.base.settings import Settings
from aieda_core.execution.engines.built_in import checked_parameters
from aieda_core.execution.sweeps.sampling import Span, Values
from aieda_core.execution.sweeps.toml_file import Key, TomlFile
from aieda_core.tables.sweep import PARAMETER

SETTINGS = tuple(Settings.model_fields)
_LIST_SETTINGS = ("export", "sdc_env", "sdc_folders")

#: The values that a setting or an engine parameter takes, and whether the grid gave them.
Choices = dict[str, tuple[Values, bool]]


class GridReader:
    def __init__(self, file: TomlFile, builds: bool, runs_scripts: bool) -> None:
        self._file, self._builds, self._runs_scripts = file, builds, runs_scripts

    def choices(self, key: Key, table: dict[str, Any]) -> Choices:
        """Return what the top of the file, or one design's table, sets and varies."""
        choices: Choices = {
            name: ([self._value(at, name, value)], False) for at, name, value in self._assignments(key, table)
        }
        grid = self._file.table((*key, "grid"), table.get("grid", {}), (*SETTINGS, "parameters"))
        for at, name, values in self._assignments((*key, "grid"), grid):
            if name in choices:
                raise self._file.error(at, "also has a fixed value; keep one of the two")
            if isinstance(values, dict):
                choices[name] = (self._span(at, name, values), True)
                continue
            if not isinstance(values, list) or not values:
                raise self._file.error(at, "expected a list of values, as in [9, 18]")
            checked = (self._value(at, name, value) for value in values)
            choices[name] = (list({str(value): value for value in checked}.values()), True)
        return choices

    def _span(self, key: Key, name: str, ends: dict[str, Any]) -> Span:
        low, high = ends.get("from"), ends.get("to")
        if len(ends) != 2 or not (isinstance(low, int | float) and isinstance(high, int | float) and low < high):
            raise self._file.error(key, "expected a list of values, or a range such as { from = 0.3, to = 0.8 }")
        return Span(self._value(key, name, low), self._value(key, name, high))

    def _assignments(self, key: Key, table: dict[str, Any]) -> Iterator[tuple[Key, str, Any]]:
        """Yield the settings and engine parameters that a table has."""
        for name, value in table.items():
            if name in SETTINGS:
                yield (*key, name), name, value
        for name, value in self._file.table((*key, "parameters"), table.get("parameters", {})).items():
            yield (*key, "parameters", name), PARAMETER + name, value

    def _value(self, key: Key, name: str, value: Any) -> Any:
        if name in SETTINGS:
            return self._setting(key, name, value)
        return self._parameter(key, name.removeprefix(PARAMETER), value)

    def _parameter(self, key: Key, name: str, value: Any) -> Any:
        if self._builds:
            with self._file.blaming(key):
                checked = getattr(checked_parameters({name: value}), name)
            return list(checked) if isinstance(checked, tuple) else checked
        if not self._runs_scripts:
            cause = "only a build or a workspace's scripts use parameters; add build = true or scripts = true"
            raise self._file.error(key, cause)
        if not (isinstance(value, str) or (isinstance(value, int | float) and abs(value) < 2**63)):
            raise self._file.error(key, "expected a number, text, true or false")
        return value

    def _setting(self, key: Key, name: str, value: Any) -> Any:
        if isinstance(value, bool) and Settings.model_fields[name].annotation is not bool:
            raise self._file.error(key, "cannot be true or false")
        if name == "sdc_folders" and isinstance(value, str | list):
            folders = [value] if isinstance(value, str) else value
            value = [self._file.path.parent / Path(str(folder)).expanduser() for folder in folders]
        try:
            return getattr(Settings(**{name: value}), name)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
            if isinstance(value, list) and name not in _LIST_SETTINGS:
                cause += "; several values belong under [grid]"
            raise self._file.error(key, cause) from None
