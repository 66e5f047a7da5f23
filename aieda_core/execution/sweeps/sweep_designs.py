"""Reading the designs of a sweep file: their names, and where their files are."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aieda_core.execution.sweeps.patterns import is_pattern, matches, path_in
from aieda_core.execution.sweeps.points import DesignFiles
from aieda_core.execution.sweeps.sweep_grid import SETTINGS
from aieda_core.execution.sweeps.toml_file import Key, TomlFile
from aieda_core.formats import Kind

#: The keys that may stand at the top of the file, or in one design's table.
COMMON_KEYS = (*SETTINGS, "stage", "rc", "without", "scenarios", "parameters", "grid", "samples", "from")


class DesignEntry:
    """One entry of `designs`. With a pattern for its path, it stands for several designs."""

    def __init__(self, file: TomlFile, key: Key, name: str, table: dict[str, Any]) -> None:
        self.key, self.table = key, table
        self._file, self._folder, self._name = file, file.path.parent, name

    def inherited(self, name: str) -> tuple[Key, Any] | None:
        """Return the key and value that the entry has of this name, or else the top of the file."""
        if name in self.table:
            return (*self.key, name), self.table[name]
        return ((name,), self._file.content[name]) if name in self._file.content else None

    def designs(self, output: Path) -> Iterator[tuple[str, DesignFiles]]:
        """Yield each design's name and files. A pattern does not match the sweep's own `output`."""
        key, table = self.key, self.table
        places = [self._file.text((*key, word), table[word]) for word in ("paths", "folder") if word in table]
        if len(places) > 1 or not (places or "files" in table):
            raise self._file.error(key, "expected either paths or folder, or files, to say where the design is")
        files = self._files((*key, "files"), table["files"]) if "files" in table else ()
        rc = path_in(self._folder, self._file.text(*found)) if (found := self.inherited("rc")) else None
        without = self._kinds(*found) if (found := self.inherited("without")) else ()
        scenarios = self._scenarios(*found) if (found := self.inherited("scenarios")) else None
        for design, path in self._places(places[0], output) if places else [(self._name, None)]:
            yield design, DesignFiles(path, files, rc, without, scenarios)

    def _scenarios(self, key: Key, value: Any) -> dict[str, tuple[Path, ...]]:
        """Read a table of names with their files, or the names of a result folder's corners."""
        if isinstance(value, dict):
            return {name: self._files((*key, name), files) for name, files in value.items()}
        return dict.fromkeys(self._file.texts(key, value), ())

    def _places(self, text: str, output: Path) -> list[tuple[str, Path]]:
        """Return the designs at a path or pattern. A pattern without a match stays, and fails as a missing design."""
        name, found = self._name, matches(self._folder, text) if is_pattern(self._folder, text) else {}
        designs = [
            ((f"{name}-{part}" if name else part).encode(errors="backslashreplace").decode(), path)
            for path, part in found.items()
            if (path.is_dir() or path.suffix == ".json") and not path.resolve().is_relative_to(output.resolve())
        ]
        path = path_in(self._folder, text)
        return designs or [(name or (path.parent.name if path.name == "path.json" else path.stem), path)]

    def _files(self, key: Key, value: Any) -> tuple[Path, ...]:
        return tuple(
            path
            for text in self._file.texts(key, value)
            for path in (is_pattern(self._folder, text) and matches(self._folder, text))
            or [path_in(self._folder, text)]
        )

    def _kinds(self, key: Key, value: Any) -> tuple[Kind, ...]:
        names = [name.strip().lower() for text in self._file.texts(key, value) for name in text.split(",")]
        if not set(names) <= set(Kind):
            raise self._file.error(key, f"expected some of {', '.join(Kind)}")
        return tuple(map(Kind, names))


def design_entries(file: TomlFile) -> Iterator[DesignEntry]:
    """Yield the entries of `designs`, which is a table, or a list of paths that name their designs."""
    designs = file.content.get("designs")
    if not designs:
        raise file.error(("designs",), 'expected at least one, as in gcd = { paths = "gcd/path.json" }')
    if not isinstance(designs, dict):
        for text in file.texts(("designs",), designs):
            yield DesignEntry(file, ("designs",), "", {"folder": text})
        return
    for name, entry in designs.items():
        key = ("designs", name)
        if not name.strip():
            raise file.error(key, "a design needs a name")
        if isinstance(entry, str | list):
            entry = {"folder" if isinstance(entry, str) else "files": entry}
        yield DesignEntry(file, key, name, file.table(key, entry, ("paths", "folder", "files", *COMMON_KEYS)))
