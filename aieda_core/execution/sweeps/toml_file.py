"""A TOML file that can say on which line a key stands."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from aieda_core.base.errors import InputError
from aieda_core.formats import read_bytes

Key = tuple[str, ...]

_NAME = r"""[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
_DOTTED = rf"(?:{_NAME})(?:\s*\.\s*(?:{_NAME}))*"
_STATEMENT = re.compile(rf"\s*(?:\[+\s*(?P<table>{_DOTTED})\s*\]+\s*(?:#.*)?$|(?P<key>{_DOTTED})\s*=)")


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = read_bytes(path).decode("utf-8-sig", errors="replace")
        try:
            self.content: dict[str, Any] = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
            line = int(found[0]) if (found := re.search(r"\d+", place)) else len(self._text.splitlines())
            raise InputError(f"expected TOML: {cause[:1].lower()}{cause[1:]}", path, line) from None
        except RecursionError:
            raise InputError("expected TOML: nested too deeply", path) from None

    def error(self, key: Key, cause: str) -> InputError:
        return InputError(f"{'.'.join(key)}: {cause}" if key else cause, self.path, self.line(key))

    @contextmanager
    def blaming(self, key: Key) -> Iterator[None]:
        """Give an error of the block this key and its line, unless it has a line already."""
        try:
            yield
        except InputError as error:
            raise error if error.line else self.error(key, error.cause) from None

    def line(self, key: Key) -> int | None:
        """Return the line of the key, or of the inline table that holds it."""
        lines = list(self._statements())
        for length in range(len(key), 0, -1):
            for found, number in lines:
                if found[:length] == key[:length]:
                    return number
        return None

    def table(self, key: Key, value: Any, known: Sequence[str] | None = None) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise self.error(key, "expected a table")
        for name in value:
            if known is not None and name not in known:
                close = get_close_matches(name, known, 1)
                hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
                raise self.error((*key, name), f"unknown key; {hint}")
        return value

    def texts(self, key: Key, value: Any) -> tuple[str, ...]:
        """Return a value that is one text, or a list of texts, as a tuple without repeats."""
        texts = value if isinstance(value, list) else [value]
        if not texts or not all(isinstance(text, str) and text and "\0" not in text for text in texts):
            raise self.error(key, "expected text in quotes, or a list of such")
        return tuple(dict.fromkeys(texts))

    def text(self, key: Key, value: Any) -> str:
        if not (isinstance(value, str) and value and "\0" not in value):
            raise self.error(key, "expected text in quotes")
        return value

    def _statements(self) -> Iterator[tuple[Key, int]]:
        table: Key = ()
        for number, line in enumerate(self._text.split("\n"), 1):
            if found := _STATEMENT.match(line):
                names = tuple(name.strip("\"'") for name in re.findall(_NAME, found["table"] or found["key"]))
                table = names if found["table"] else table
                yield (table if found["table"] else (*table, *names)), number
