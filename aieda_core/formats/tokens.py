"""The one tokenizer. A file becomes an array of symbols, so that grammars compare integers and never text.

A *symbol* is a distinct spelling, and a *position* is an index into the file's tokens. Text, numeric value
and keyword are worked out once per symbol; readers fetch them for whole arrays of positions.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Array, Flags, Floats, Ints, ints
from aieda_core.base.errors import InputError, counted, warn
from aieda_core.formats import scanner
from aieda_core.formats.scanner import Syntax
from aieda_core.formats.source import read_bytes
from aieda_core.formats.symbols import PADDING, scan_all, token_start

OTHER = 0  # the word of a token that is no keyword
NOT_AN_INTEGER = -(2**62)
LARGEST_INTEGER = 2**31 - 1


def syntax(
    punctuation: str = "",
    *,
    hash_comments: bool = False,
    glued_marks: bool = False,
    line_joins: bool = False,
    escaped_names: bool = False,
) -> Syntax:
    """Describe a format's tokens.

    `punctuation` lists the characters that are tokens by themselves; the newline may be one of them.
    """
    classes = np.full(256, scanner.LETTER, np.uint8)
    classes[: ord(" ") + 1] = scanner.BLANK
    classes[ord("\\")] = scanner.BACKSLASH
    classes[ord("/")] = scanner.LETTER if hash_comments else scanner.SLASH
    classes[list(punctuation.encode())] = scanner.PUNCTUATION
    return Syntax(classes, hash_comments, glued_marks, line_joins, escaped_names)


class Piece(NamedTuple):
    """A part of a file's text, cut between two lines."""

    text: bytearray
    first_line: int


class Tokens:
    """A tokenized file. `keywords` maps upper-case spellings to words from 1 to 255; case is ignored."""

    def __init__(self, path: Path, rules: Syntax, keywords: Mapping[str, int], piece: Piece | None = None) -> None:
        self.path, self._rules = path, rules
        text, self._first_line = piece or (read_bytes(path), 1)
        self._data = np.frombuffer(text, np.uint8)
        status, byte, tokens, spellings = scan_all(self._data, rules)
        if status != scanner.DONE:
            what = "quotation" if status == scanner.OPEN_QUOTE else "comment"
            raise InputError(f"this {what} never ends; is the file cut off?", path, self._line_of_byte(byte))
        self.count = len(tokens) - PADDING
        self.symbol: Array = tokens
        quoted = spellings.str.starts_with('"')
        #: Each symbol's text, without its quotes.
        self.spellings = _without_quotes(spellings, quoted)
        #: Each token's keyword, or OTHER. A quoted keyword is no keyword.
        self.word: Array = np.empty(len(tokens), np.uint8)
        scanner.translate(tokens, _words(spellings, keywords), self.word)

    @property
    def position_type(self) -> type[np.signedinteger[Any]]:
        """The smaller one where it can hold every position."""
        return np.int32 if len(self.symbol) <= LARGEST_INTEGER else np.int64

    @cached_property
    def symbol_numbers(self) -> Floats:
        """The value of each symbol, or NaN if it is no finite number."""
        values = self.spellings.cast(pl.Float64, strict=False).to_numpy()
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def symbol_integers(self) -> Ints:
        """The rounded value of each symbol, or NOT_AN_INTEGER if it has none that fits 32 bits."""
        values = np.rint(self.symbol_numbers)
        return np.where(np.abs(values) <= LARGEST_INTEGER, values, NOT_AN_INTEGER).astype(np.int64)

    def symbol_ids(self, names: pl.Series) -> Ints:
        """Return each symbol's index in the distinct `names`, or NONE."""
        return _index_in(self.spellings, names)

    def ids(self, at: Array, names: pl.Series) -> Ints:
        """Return each token's index in the distinct `names`, or NONE."""
        return self._by_spelling(at, lambda texts: _index_in(texts, names))

    def text(self, at: Array) -> pl.Series:
        return self.spellings.gather(self.symbol[at])

    def text_at(self, position: int) -> str:
        return self.spellings[int(self.symbol[position])]

    def is_number(self, at: Array) -> Flags:
        return ~np.isnan(self.symbol_numbers[self.symbol[at]])

    def numbers(self, at: Array) -> Floats:
        self.require(self.is_number(at), at, "a number")
        return self.symbol_numbers[self.symbol[at]]

    def integers(self, at: Array) -> Ints:
        values = self.symbol_integers[self.symbol[at]]
        self.require(values != NOT_AN_INTEGER, at, "a number within 32 bits")
        return values

    def choices(self, at: Array, values: Sequence[str], what: str) -> Ints:
        """Return the index in `values` of each token, whatever its case."""
        index = {value.upper(): number for number, value in enumerate(values)}
        found = self._by_spelling(at, lambda texts: np.array([index.get(text.upper(), NONE) for text in texts], int))
        self.require(found != NONE, at, f"{what} ({', '.join(index)})")
        return found

    def find(self, word: int, start: int = 0, end: int | None = None) -> Ints:
        return np.flatnonzero(self.word[start:end] == int(word)) + start

    def require(self, holds: Flags, at: Array, expected: str) -> None:
        if not holds.all():
            self.fail_expecting(int(at[~holds].min()), expected)

    def require_defined(self, ids: Array, at: Array, noun: str, missing: str) -> None:
        """Refuse the names at `at` that have no id, as in '3 cells (...) that no LEF defines'."""
        if len(unknown := at[ids == NONE]):
            self.fail(int(unknown.min()), f"{counted(noun, self.text(unknown).unique(maintain_order=True))} {missing}")

    def fail_expecting(self, position: int, expected: str) -> NoReturn:
        if position >= self.count:
            self.fail(position, f"expected {expected}, but the file ends; is it cut off?")
        self.fail(position, f"expected {expected}, found {self.text_at(position)[:60]!r}")

    def fail(self, position: int, cause: str) -> NoReturn:
        raise InputError(cause, self.path, self.line(position))

    def warn(self, position: int, cause: str) -> None:
        warn(cause, self.path, self.line(position))

    def line(self, position: int) -> int:
        return self._line_of_byte(token_start(self._data, self._rules, int(max(0, min(position, self.count - 1)))))

    def _by_spelling(self, at: Array, look_up: Callable[[pl.Series], Ints]) -> Ints:
        """Look each distinct spelling up once."""
        if not len(at):
            return np.empty(0, np.int64)
        symbol, is_used = self.symbol[at], np.zeros(len(self.spellings), np.bool_)
        is_used[symbol] = True
        distinct, found = np.flatnonzero(is_used), np.empty(len(is_used), np.int64)
        found[distinct] = look_up(self.spellings[distinct])
        return found[symbol]

    def _line_of_byte(self, byte: int) -> int:
        return int(np.count_nonzero(self._data[:byte] == ord("\n"))) + self._first_line


def _index_in(texts: pl.Series, names: pl.Series) -> Ints:
    known = names.rename("name").to_frame().with_row_index()
    return ints(texts.to_frame("name").join(known, on="name", how="left", maintain_order="left")["index"])


def _without_quotes(spellings: pl.Series, quoted: pl.Series) -> pl.Series:
    rows = quoted.arg_true()
    return spellings.clone().scatter(rows, spellings.gather(rows).str.strip_prefix('"').str.strip_suffix('"'))


def _words(spellings: pl.Series, keywords: Mapping[str, int]) -> Array:
    if not keywords:
        return np.zeros(len(spellings), np.uint8)
    words = {spelling: int(word) for spelling, word in keywords.items()}
    return (
        spellings.str.to_uppercase().replace_strict(words, default=OTHER, return_dtype=pl.UInt8).to_numpy(writable=True)
    )
